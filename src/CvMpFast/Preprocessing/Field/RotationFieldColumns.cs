using System.Runtime.CompilerServices;
using CvMpFast.Data;
using CvMpFast.Glm;
using CvMpFast.Runtime;

namespace CvMpFast.Preprocessing;

/// <summary>
/// Measures the head's rotations once more, in the phase. A rotation changes the head's own field by ten radians or
/// more for each radian, so the phase feels rotations that are too small for the magnitude to show. Where the pose is
/// less sure, as in a thin slab, what the motion columns miss of them would be called as activation.
///
/// Each voxel's slope b on a rotation is the pattern of that field. The pattern's strength in scan t,
///     s[t] = Σ weight · b · φ[t] / Σ weight · b²  over the voxels,
/// becomes a nuisance column of the phase.
/// Each voxel takes the b of its neighbour, which has the same field and other noise.
/// </summary>
internal sealed class RotationFieldColumns<T>
    where T : unmanaged, ILanes<T>
{
    /// <summary>Slopes are a field's pattern, and not noise, where neighbours' correlate by more than this.</summary>
    private const double LeastCorrelation = 0.5;

    /// <summary>
    /// A column costs some power, so it is added only where the rotation that the design misses adds more than this
    /// share to the mean voxel's variance. Over 150 scans, that much could raise the mean z² by up to 1.
    /// </summary>
    private const double LeastVarianceShare = 0.006;

    private readonly VoxelStore _store;
    private readonly LaneMatrix _toSlopes;
    private readonly StoreRows _slopes, _weights, _means;

    private RotationFieldColumns(Arena arena, VoxelStore store, DesignMatrix design, int[] rotations)
    {
        double[][] weights = Array.ConvertAll(rotations, column => Numbers.Combination(
            design.Basis, design.OnBasis([.. design.Columns.Select((_, j) => j == column ? 1.0 : 0)])));
        _store = store;
        _toSlopes = new(arena, rotations.Length, store.Scans, (rotation, t) => weights[rotation][t]);

        // The last voxel's neighbour is read from a spare row.
        _slopes = new(store, rotations.Length + 1);
        _weights = new(store, 1);
        _means = new(store, 1);
    }

    /// <summary>A column for each of the design's rotations that has a field of its own.</summary>
    public static List<Column> Of(VoxelStore store, DesignMatrix design, FitContext context)
    {
        int[] rotations = [.. Pose.Names.Skip(3).Select(name => design.Columns.FindIndex(column => column.Name == name))
            .Where(column => column >= 0 && column < design.FirstTask)];
        if (rotations.Length == 0)
        {
            return [];
        }

        using var arena = new Arena();
        var fit = new RotationFieldColumns<T>(arena, store, design, rotations);
        var chunks = store.Layout.Chunks;
        context.ForEach(chunks.Length, chunk => fit.FindSlopes(chunks[chunk]));
        double[] strengths = [.. Enumerable.Range(0, rotations.Length).Select(fit.PatternStrength)];
        int[] patterns = [.. Enumerable.Range(0, rotations.Length).Where(rotation => strengths[rotation] > 0)];
        var sums = new double[chunks.Length][][];
        context.ForEach(patterns.Length == 0 ? 0 : chunks.Length, i => sums[i] = fit.Project(chunks[i], patterns));

        var columns = new List<Column>();
        foreach (var (index, rotation) in patterns.Index())
        {
            var timeCourse = new double[store.Scans];
            Array.ForEach(sums, sum => Numbers.AddScaled(timeCourse, sum[index], 1 / strengths[rotation]));
            double[] missed = Numbers.Residual(timeCourse, design.Basis[..design.FirstTask]);
            double meanPower = strengths[rotation] / store.IsAnalysed.AsSpan().Count(true);
            if (Numbers.Dot(missed, missed) / store.Scans * meanPower > LeastVarianceShare)
            {
                columns.Add(new("field_of_" + design.Columns[rotations[rotation]].Name, timeCourse));
            }
        }

        return columns;
    }

    [MethodImpl(Kernel.Hot)]
    private void FindSlopes(Chunk chunk)
    {
        using var arena = new Arena();
        int scans = _store.Scans;
        LaneBuffer<T> phase = arena.Take<T>(scans), slopes = arena.Take<T>(LaneMatrix.Group);
        for (int vector = chunk.FirstVector<T>(); vector < chunk.EndVector<T>(); vector++)
        {
            _store.Phase<T>(vector).CopyTo(phase, scans);
            T mean = _means.At<T>(0, vector) = PhaseKernels<T>.MeanAngle(_store.Magnitude<T>(vector), phase, scans);
            PhaseKernels<T>.Centre(phase, mean, scans);
            _toSlopes.Multiply(phase, slopes);
            for (int rotation = 0; rotation < _toSlopes.Outputs; rotation++)
            {
                _slopes.At<T>(rotation, vector) = slopes[rotation] * _store.IsUsable.As<T>()[vector];
            }

            T variance = PhaseKernels<T>.ThermalVariance(_store.Magnitude<T>(vector), scans);
            _weights.At<T>(0, vector) = _store.IsUsable.As<T>()[vector] / variance;
        }
    }

    /// <summary>Σ weight · b² without the noise of b, or 0 where the slopes are mostly noise.</summary>
    private double PatternStrength(int rotation)
    {
        LaneBuffer<float> slopes = _slopes[rotation], weights = _weights[0];
        double shared = 0, total = 0;
        for (nint i = 1; i < slopes.Length; i++)
        {
            double weight = Math.Min(weights[i], weights[i - 1]);
            shared += weight * slopes[i] * slopes[i - 1];
            total += weight * ((slopes[i] * slopes[i]) + (slopes[i - 1] * slopes[i - 1])) / 2;
        }

        return shared > LeastCorrelation * total ? shared : 0;
    }

    /// <summary>A chunk's share of s, for each pattern.</summary>
    [MethodImpl(Kernel.Hot)]
    private double[][] Project(Chunk chunk, int[] patterns)
    {
        using var arena = new Arena();
        int scans = _store.Scans;
        LaneBuffer<T> phase = arena.Take<T>(scans), sums = arena.Lanes<T>(patterns.Length * scans * Block.Size);
        for (int vector = chunk.FirstVector<T>(); vector < chunk.EndVector<T>(); vector++)
        {
            _store.Phase<T>(vector).CopyTo(phase, scans);
            PhaseKernels<T>.Centre(phase, _means.At<T>(0, vector), scans);
            for (int index = 0; index < patterns.Length; index++)
            {
                T factor = _weights.At<T>(0, vector) * _slopes.Following<T>(patterns[index], vector);
                var timeCourse = new LaneColumn<T>(sums.Row(index, scans * Block.Vectors<T>()), vector);
                for (nint t = 0; t < scans; t++)
                {
                    timeCourse[t] = T.MulAdd(phase[t], factor, timeCourse[t]);
                }
            }
        }

        return [.. patterns.Select((_, index) => Enumerable.Range(index * scans, scans)
            .Select(row => (double)Block.Sum(sums.From(row * Block.Vectors<T>()))).ToArray())];
    }
}
