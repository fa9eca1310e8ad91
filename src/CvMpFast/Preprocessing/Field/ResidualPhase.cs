using System.Runtime.CompilerServices;
using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Preprocessing;

/// <summary>
/// What a slice's second-order field leaves of its phase, with each voxel's mean taken off and each voxel scaled by the
/// root of its weight. There is a row for each scan, with the slice's voxels along it. The weight is the precision of
/// the voxel's own noise: what neither the design explains nor its neighbours share. So the field does not lower it.
/// </summary>
internal sealed class ResidualPhase<T>
    where T : unmanaged, ILanes<T>
{
    private readonly LaneBuffer<T> _rows;

    public ResidualPhase(Arena arena, FieldSlice slice, PolynomialField field, StoreRows thermalVariances)
    {
        var (first, end) = slice.Store.Layout.StoreRangeOf(slice.Index);
        FirstVector = first / T.Count;
        Vectors = (end - first) / T.Count;
        Scans = slice.Store.Scans;

        // A block of zeros before and after the rows stands for the neighbours of the first and the last voxel.
        var padded = arena.Take<T>(((long)Scans * Vectors) + (2 * Block.Vectors<T>()));
        _rows = padded.From(Block.Vectors<T>());
        RootWeights = arena.Take<T>(Vectors);
        var sumsOfSquares = arena.Take<T>(Vectors);
        Gather(slice, field.ByScan(), sumsOfSquares);
        Weigh(slice, thermalVariances, padded.Floats, sumsOfSquares);

        // Weights stop at their upper quartile, or the few quietest voxels would decide the fit.
        float[] usable = [.. RootWeights.Floats.Span.ToArray().Where(root => root > 0)];
        float largest = Numbers.Select<float>(usable, usable.Length * 3 / 4);
        for (int i = 0; i < Vectors; i++)
        {
            RootWeights[i] = T.Min(RootWeights[i], largest);
            sumsOfSquares[i] *= RootWeights[i];
        }

        for (int t = 0; t < Scans; t++)
        {
            LaneSeries.Hadamard(this[t], RootWeights, this[t], Vectors);
        }

        SumOfSquares = Block.Dot(RootWeights, sumsOfSquares, Vectors);
    }

    public int FirstVector { get; }

    public int Vectors { get; }

    public int Scans { get; }

    /// <summary>0 in padding and in unusable voxels.</summary>
    public LaneBuffer<T> RootWeights { get; }

    /// <summary>The sum of squares, over voxels and scans, that the design does not explain.</summary>
    public double SumOfSquares { get; }

    public LaneBuffer<T> this[int scan] => _rows.Row(scan, Vectors);

    [MethodImpl(Kernel.Hot)]
    private void Gather(FieldSlice slice, float[] field, LaneBuffer<T> sumsOfSquares)
    {
        using var arena = new Arena();
        var rows = _rows;
        LaneBuffer<T> angles = arena.Take<T>(Scans), scratch = arena.Take<T>(LaneMatrix.Pad(slice.Design.Count));
        for (int i = 0; i < Vectors; i++)
        {
            slice.SubtractAndCentre(field, FirstVector + i, angles);
            sumsOfSquares[i] = T.Max(slice.ResidualSumOfSquares(angles, scratch), 0f);
            for (nint t = 0, vectors = Vectors; t < angles.Length; t++)
            {
                rows[(t * vectors) + i] = angles[t];
            }
        }
    }

    /// <summary>A voxel's noise variance is at most half its mean squared difference from either neighbour.</summary>
    [MethodImpl(Kernel.Hot)]
    private void Weigh(FieldSlice slice, StoreRows thermal, LaneBuffer<float> padded, LaneBuffer<T> sumsOfSquares)
    {
        for (int i = 0; i < Vectors; i++)
        {
            T before = 0f, after = 0f;
            for (nint t = 0, at = Block.Size + (i * T.Count); t < Scans; t++, at += Vectors * T.Count)
            {
                T centre = Lane.At<T>(padded, at);
                T left = centre - Lane.At<T>(padded, at - 1), right = centre - Lane.At<T>(padded, at + 1);
                before = T.MulAdd(left, left, before);
                after = T.MulAdd(right, right, after);
            }

            T variance = T.Min(sumsOfSquares[i] / slice.Design.DegreesOfFreedom, T.Min(before, after) / (2 * Scans));
            T least = thermal.At<T>(0, FirstVector + i);
            RootWeights[i] = slice.Store.IsUsable.As<T>()[FirstVector + i] / T.Sqrt(T.Max(variance, least));
        }
    }
}
