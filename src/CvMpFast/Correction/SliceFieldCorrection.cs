using CvMpFast.Design;
using CvMpFast.Scheduling;
using CvMpFast.Simd;
using CvMpFast.Voxels;

namespace CvMpFast.Correction;

/// <summary>
/// Removes the phase that changes of the magnetic field (B0), from drift and breathing, add to each slice. In each
/// slice and scan the field is a polynomial, fitted over the voxels by weighted least squares in three steps:
/// 1. Fit the turns from scan to scan and add them up. That follows a drift of any size without unwrapping.
/// 2. Fit what is left, weighting each voxel by its precision. That removes the errors that step 1 has added up.
/// 3. Active voxels pull both fits towards themselves. So replace the part of the field that follows the task by a
///    robust fit, which leaves them out.
/// </summary>
internal sealed class SliceFieldCorrection<T>
    where T : unmanaged, ILanes<T>
{
    private const int Terms = FieldTerms.Count;

    private readonly VoxelStore _store;
    private readonly DesignMatrix _design;
    private readonly LaneMatrix _project;
    private readonly SlotRows _terms, _weights, _taskEffects;
    private readonly SliceField[] _slices;

    /// <summary>The <see cref="FieldSums{T}"/> of each chunk.</summary>
    private readonly LaneBuffer<float> _sums;

    private SliceFieldCorrection(Arena arena, VoxelStore store, DesignMatrix design)
    {
        (_store, _design) = (store, design);
        _project = new(arena, design.Count, design.Scans, (j, t) => design.Basis[j][t]);
        (_terms, _weights, _taskEffects) = (new(store, Terms), new(store, 1), new(store, design.TaskCount));
        _slices = new SliceField[store.Layout.SliceChunks.Length];
        _sums = arena.Take<float>((long)store.Layout.Chunks.Length * SumsPerChunk, zeroed: false);
    }

    private delegate void AddVector(int vector, SliceField slice, FieldSums<T> sums, LaneBuffer<T> scratch);

    private int SumsPerChunk => FieldSums<T>.Length(_store.Scans);

    /// <summary>Corrects the store's phase in place. Returns what was removed, or null if the mode is off.</summary>
    public static FieldSummary? Apply(
        VoxelStore store, RunDesign design, FieldCorrection mode, string name, FitContext context)
    {
        if (mode == FieldCorrection.Off)
        {
            return null;
        }

        context.Begin("field");
        using var arena = new Arena();
        var summary = new SliceFieldCorrection<T>(arena, store, design.Phase).Correct(mode, context);
        summary.Tell(name, context.Log);
        return summary;
    }

    private static double[] Residual(double[] course, List<double[]> orthonormalBasis)
    {
        double[] rest = [.. course];
        orthonormalBasis.ForEach(column => Numbers.AddScaled(rest, column, -Numbers.Dot(rest, column)));
        return rest;
    }

    /// <summary>The weighted sum of the field's squares over voxels and scans: Σ c[t]' P'WP c[t].</summary>
    private static double SumOfSquares(double[] gram, double[][] courses) =>
        gram.Select((entry, i) => entry * Numbers.Dot(courses[i / Terms], courses[i % Terms])).Sum();

    private FieldSummary Correct(FieldCorrection mode, FitContext context)
    {
        int chunks = _store.Layout.Chunks.Length;
        var taskAlone = new DesignMatrix([], [.. _design.Task], "", new FitLog());
        var meanSquares = new double[_slices.Length];
        context.ForEach(_slices.Length, slice => _slices[slice] = new SliceField(_store, slice, _terms));
        context.ForEach(chunks, chunk => SumChunk(chunk, AddTurns));
        context.ForEach(_slices.Length, AccumulateTurns);
        context.ForEach(chunks, chunk => SumChunk(chunk, AddRemainder));
        context.ForEach(_slices.Length, slice => meanSquares[slice] = Finish(slice, taskAlone, mode));
        context.ForEach(chunks, chunk => Subtract(_store.Layout.Chunks[chunk]));
        return FieldSummary.Of(_slices, meanSquares, _store.Scans);
    }

    private void SumChunk(int index, AddVector add)
    {
        var chunk = _store.Layout.Chunks[index];
        if (_slices[chunk.Slice].Terms > 0)
        {
            using var arena = new Arena();
            var sums = new FieldSums<T>(arena, _store.Scans, _terms);
            var scratch = arena.Take<T>(LaneMatrix.Pad(_store.Scans));
            for (int vector = chunk.FirstVector<T>(); vector < chunk.EndVector<T>(); vector++)
            {
                add(vector, _slices[chunk.Slice], sums, scratch);
            }

            sums.WriteTotals(_sums.Row(index, SumsPerChunk));
        }
    }

    /// <summary>Step 1: the angles are the turns φ[t] − φ[t − 1], and the weight is 1 over their variance.</summary>
    private void AddTurns(int vector, SliceField slice, FieldSums<T> sums, LaneBuffer<T> phase)
    {
        int scans = _store.Scans;
        _store.Phase<T>(vector).CopyTo(phase, scans);
        PhaseKernels<T>.Steps(phase, sums.Angles, scans);

        // Thermal noise is as large in the phase as in the relative magnitude. No phase is trusted beyond that.
        T thermal = T.Max(PhaseKernels<T>.FastVariance(_store.Magnitude<T>(vector), scans), 1e-10f);
        _weights.At<T>(0, vector) = thermal;
        sums.Add(vector, 1f / T.Max(LaneSeries.Dot(sums.Angles, sums.Angles, scans) * (0.5f / scans), thermal));
    }

    private void AccumulateTurns(int slice)
    {
        double[][] turns = _slices[slice].Terms > 0 ? Solve(slice).Courses : [];
        for (int j = 0; j < turns.Length; j++)
        {
            double sum = 0;
            for (int t = 0; t < _store.Scans; t++)
            {
                _slices[slice].Coefficients[(t * Terms) + j] = (float)(sum += turns[j][t]);
            }
        }
    }

    /// <summary>
    /// Step 2: the angles are the phase less step 1's field and the voxel's mean. The weight is 1 over their variance
    /// around the design. Their task effects are kept for step 3.
    /// </summary>
    private void AddRemainder(int vector, SliceField slice, FieldSums<T> sums, LaneBuffer<T> coefficients)
    {
        int scans = _store.Scans;
        var angles = sums.Angles;
        slice.Subtract(_store.Phase<T>(vector), vector, angles);
        PhaseKernels<T>.Centre(angles, PhaseKernels<T>.MeanAngle(_store.Magnitude<T>(vector), angles, scans), scans);
        _project.Multiply(angles, coefficients);
        for (int j = 0; j < _design.TaskCount; j++)
        {
            _taskEffects.At<T>(j, vector) = coefficients[_design.FirstTask + j];
        }

        T explained = LaneSeries.Dot(coefficients, coefficients, _design.Count);
        T variance = (LaneSeries.Dot(angles, angles, scans) - explained) / (scans - _design.Count);
        T thermal = _weights.At<T>(0, vector);
        sums.Add(vector, _weights.At<T>(0, vector) = 1f / T.Max(variance, thermal));
    }

    /// <summary>Returns P'WP, and each term's course through the scans, c[t] = (P'WP)⁻¹ P'W · angles[t].</summary>
    private (double[] Gram, double[][] Courses) Solve(int slice)
    {
        var total = new double[SumsPerChunk];
        var chunks = _store.Layout.SliceChunks[slice];
        for (int chunk = chunks.Start.Value; chunk < chunks.End.Value; chunk++)
        {
            var sums = _sums.Row(chunk, SumsPerChunk);
            for (int i = 0; i < total.Length; i++)
            {
                total[i] += sums[i];
            }
        }

        double[] inverse = FieldTerms.Invert(total);
        var courses = new double[Terms][];
        for (int j = 0; j < Terms; j++)
        {
            courses[j] = new double[_store.Scans];
            for (int t = 0; t < _store.Scans; t++)
            {
                courses[j][t] = Numbers.Dot(inverse.AsSpan(j * Terms, Terms), total.AsSpan((Terms + t) * Terms));
            }
        }

        return (total[..(Terms * Terms)], courses);
    }

    /// <summary>Joins steps 1 and 2, decides whether to correct the slice, and takes step 3.</summary>
    /// <returns>The mean square of the field that is to be removed, in radians².</returns>
    private double Finish(int index, DesignMatrix taskAlone, FieldCorrection mode)
    {
        var slice = _slices[index];
        if (slice.Terms == 0)
        {
            return 0;
        }

        var (gram, remainder) = Solve(index);
        double[][] field = [.. remainder.Select((course, j) =>
            course.Select((value, t) => value + slice.Coefficients[(t * Terms) + j]).ToArray())];

        // Under independent noise this ratio is about 1. Twice that is still harmless, and covers correlated noise.
        double freedom = (double)slice.Terms * (_store.Scans - taskAlone.Count);
        double ratio = SumOfSquares(gram, [.. field.Select(course => Residual(course, taskAlone.Basis))]) / freedom;
        slice.IsApplied = mode == FieldCorrection.On || ratio > 2 + (4 * Math.Sqrt(2 / freedom));
        if (!slice.IsApplied)
        {
            return 0;
        }

        var robust = new RobustField(_store, index, slice.Terms, _terms, _weights[0]);
        foreach (var (task, column) in _design.Basis.Skip(_design.FirstTask).Index())
        {
            double[] share = robust.Fit(_taskEffects[task]);
            for (int j = 0; j < Terms; j++)
            {
                Numbers.AddScaled(field[j], column, share[j] - Numbers.Dot(remainder[j], column));
            }
        }

        // The field's mean stays in the data, as part of each voxel's baseline phase.
        field = [.. field.Select(course => Residual(course, taskAlone.Basis[..1]))];
        for (int i = 0; i < slice.Coefficients.Length; i++)
        {
            slice.Coefficients[i] = (float)field[i % Terms][i / Terms];
        }

        return SumOfSquares(gram, field) / gram[0] / _store.Scans;
    }

    private void Subtract(Chunk chunk)
    {
        if (_slices[chunk.Slice].IsApplied)
        {
            using var arena = new Arena();
            var corrected = arena.Take<T>(_store.Scans, zeroed: false);
            for (int vector = chunk.FirstVector<T>(); vector < chunk.EndVector<T>(); vector++)
            {
                _slices[chunk.Slice].Subtract(_store.Phase<T>(vector), vector, corrected);
                _store.Phase<T>(vector).CopyFrom(corrected, _store.Scans);
            }
        }
    }
}
