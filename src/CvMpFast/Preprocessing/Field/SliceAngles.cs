using System.Runtime.CompilerServices;
using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Preprocessing;

/// <summary>
/// What a slice's second-order field leaves of its phase, with each voxel's mean taken off and each voxel scaled by the
/// root of its weight. There is a row for each scan, with the slice's slots along it. The weight is the precision of
/// the voxel's own noise: what neither the design explains nor its neighbours share. So the field does not lower it.
/// </summary>
internal sealed class SliceAngles<T>
    where T : unmanaged, ILanes<T>
{
    private readonly LaneBuffer<T> _rows;

    /// <param name="arena">Holds the rows.</param>
    /// <param name="store">The series.</param>
    /// <param name="slice">The slice, with the field that is to be left out.</param>
    /// <param name="design">Q' of the slice's phase design.</param>
    /// <param name="thermal">The least variance of each voxel.</param>
    public SliceAngles(Arena arena, VoxelStore store, SliceField slice, LaneMatrix design, StoreRows thermal)
    {
        var (first, end) = store.Layout.StoreRangeOf(slice.Index);
        FirstVector = first / T.Count;
        Vectors = (end - first) / T.Count;
        Scans = store.Scans;

        // A block of zeros before and after the rows stands for the neighbours of the first and the last slot.
        var padded = arena.Take<T>(((long)Scans * Vectors) + (2 * Block.Vectors<T>()));
        _rows = padded.From(Block.Vectors<T>());
        RootWeights = arena.Take<T>(Vectors);
        var squares = arena.Take<T>(Vectors);
        Gather(store, slice, design, squares);
        Weigh(store, thermal, padded.Floats, squares, Scans - design.Outputs);

        // Weights stop at their upper quartile, or the few quietest voxels would decide the fit.
        float[] usable = [.. RootWeights.Floats.Span.ToArray().Where(root => root > 0)];
        Scale(largest: Numbers.Select<float>(usable, usable.Length * 3 / 4), squares);
        ResidualSquares = Block.Dot(RootWeights, squares, Vectors);
    }

    /// <summary>Where the slice starts in the store.</summary>
    public int FirstVector { get; }

    /// <summary>The length of a row.</summary>
    public int Vectors { get; }

    public int Scans { get; }

    /// <summary>It is 0 in the slots that hold no usable voxel.</summary>
    public LaneBuffer<T> RootWeights { get; }

    /// <summary>The sum of squares, over voxels and scans, that the design does not explain.</summary>
    public double ResidualSquares { get; }

    public LaneBuffer<T> this[int scan] => _rows.Row(scan, Vectors);

    /// <summary>Multiplies each voxel's root weight, and so its angles, by a factor.</summary>
    [MethodImpl(Kernel.Hot)]
    public void Reweigh(LaneBuffer<T> factors)
    {
        LaneSeries.Hadamard(RootWeights, factors, RootWeights, Vectors);
        for (int t = 0; t < Scans; t++)
        {
            LaneSeries.Hadamard(this[t], factors, this[t], Vectors);
        }
    }

    [MethodImpl(Kernel.Hot)]
    private void Gather(VoxelStore store, SliceField slice, LaneMatrix design, LaneBuffer<T> squares)
    {
        using var scratch = new Arena();
        var rows = _rows;
        LaneBuffer<T> angles = scratch.Take<T>(Scans), coefficients = scratch.Take<T>(LaneMatrix.Pad(design.Outputs));
        for (int i = 0; i < Vectors; i++)
        {
            var magnitude = store.Magnitude<T>(FirstVector + i);
            slice.Subtract(store.Phase<T>(FirstVector + i), FirstVector + i, angles);
            PhaseKernels<T>.Centre(angles, PhaseKernels<T>.MeanAngle(magnitude, angles, Scans), Scans);
            design.Multiply(angles, coefficients);
            T explained = LaneSeries.Dot(coefficients, coefficients, design.Outputs);
            squares[i] = T.Max(LaneSeries.Dot(angles, angles, Scans) - explained, 0f);
            for (nint t = 0, vectors = Vectors; t < angles.Length; t++)
            {
                rows[(t * vectors) + i] = angles[t];
            }
        }
    }

    /// <summary>
    /// Half the mean square of a voxel's difference from its quieter neighbour is its own variance at most.
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    private void Weigh(VoxelStore store, StoreRows thermal, LaneBuffer<float> padded, LaneBuffer<T> squares, int freedom)
    {
        for (int i = 0; i < Vectors; i++)
        {
            T before = 0f, after = 0f;
            for (nint t = 0, at = Block.Size + (i * T.Count); t < Scans; t++, at += Vectors * T.Count)
            {
                T own = Lane.At<T>(padded, at);
                T left = own - Lane.At<T>(padded, at - 1), right = own - Lane.At<T>(padded, at + 1);
                before = T.MulAdd(left, left, before);
                after = T.MulAdd(right, right, after);
            }

            T variance = T.Min(squares[i] / freedom, T.Min(before, after) / (2 * Scans));
            T least = thermal.At<T>(0, FirstVector + i);
            RootWeights[i] = store.IsUsable.As<T>()[FirstVector + i] / T.Sqrt(T.Max(variance, least));
        }
    }

    [MethodImpl(Kernel.Hot)]
    private void Scale(float largest, LaneBuffer<T> squares)
    {
        for (int i = 0; i < Vectors; i++)
        {
            RootWeights[i] = T.Min(RootWeights[i], largest);
            squares[i] *= RootWeights[i];
        }

        for (int t = 0; t < Scans; t++)
        {
            LaneSeries.Hadamard(this[t], RootWeights, this[t], Vectors);
        }
    }
}
