using System.Runtime.CompilerServices;
using CvMpFast.Runtime;

namespace CvMpFast.Posterior;

/// <summary>A chain's random numbers. The normals of many sweeps are drawn together.</summary>
internal sealed class ChainDraws<T>(Arena arena, LaneRandom<T> random, int dimensions)
    where T : unmanaged, ILanes<T>
{
    /// <summary>Enough to keep the generator's pipeline full, and little of the first-level cache.</summary>
    private const int Rows = 16;

    private readonly int _vectors = Block.Pad(dimensions) / T.Count;
    private readonly LaneBuffer<T> _normals = arena.Lanes<T>(Rows * Block.Pad(dimensions));
    private int _used = Rows;

    /// <summary>A standard normal for each coordinate. They last until the next call.</summary>
    [MethodImpl(Kernel.Inline)]
    public LaneBuffer<T> NextNormals()
    {
        if (_used == Rows)
        {
            random.FillNormal(_normals, Rows * _vectors);
            _used = 0;
        }

        return _normals.Row(_used++, _vectors);
    }

    public float NextUniform() => random.NextUniform();
}
