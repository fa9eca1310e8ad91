using System.Runtime.CompilerServices;
using CvMpFast.Runtime;

namespace CvMpFast.Data;

/// <summary>The Gaussian mean around each of some voxels, over those voxels alone: blur(values) / blur(1).</summary>
internal sealed class LocalMean<T>
    where T : unmanaged, ILanes<T>
{
    private readonly Blur<T> _blur;
    private readonly float[] _scales;

    /// <param name="grid">The grid.</param>
    /// <param name="voxels">The voxel of each value, or −1. Their count is a multiple of a block.</param>
    /// <param name="axes">The Gaussian along x, y and z.</param>
    /// <param name="leastShare">Where the voxels hold less of the Gaussian than this, zeros make up the rest.</param>
    public LocalMean(Grid grid, int[] voxels, IReadOnlyList<AxisBlur> axes, float leastShare = 1e-6f)
    {
        using var arena = new Arena();
        _blur = new(grid, voxels, voxels, axes);
        var shares = arena.Take<float>(voxels.Length, zeroed: false);
        shares.Span.Fill(1);
        _blur.Apply(shares, shares);
        _scales = new float[voxels.Length];
        for (int i = 0; i < _scales.Length; i++)
        {
            _scales[i] = 1 / Math.Max(shares[i], leastShare);
        }
    }

    /// <summary>The values and the means may be the same memory.</summary>
    [MethodImpl(Kernel.Hot)]
    public void Apply(LaneBuffer<T> values, LaneBuffer<T> means)
    {
        _blur.Apply(values.Floats, means.Floats);
        var scales = Lane.Vectors<T>(_scales);
        for (int i = 0; i < scales.Length; i++)
        {
            means[i] *= scales[i];
        }
    }
}
