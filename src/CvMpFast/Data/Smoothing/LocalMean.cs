using System.Runtime.CompilerServices;
using CvMpFast.Runtime;

namespace CvMpFast.Data;

/// <summary>The Gaussian mean around each of some voxels, over those voxels alone: blur(values) / blur(1).</summary>
internal sealed class LocalMean<T>
    where T : unmanaged, ILanes<T>
{
    private readonly Blur<T> _blur;
    private readonly float[] _scales;

    /// <summary>
    /// The voxels are padded to whole blocks with −1. Where they hold less of the Gaussian than
    /// <paramref name="leastShare"/>, zeros make up the rest.
    /// </summary>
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
