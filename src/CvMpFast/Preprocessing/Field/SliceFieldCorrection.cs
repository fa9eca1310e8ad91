using CvMpFast.Data;
using CvMpFast.Glm;
using CvMpFast.Runtime;

namespace CvMpFast.Preprocessing;

/// <summary>
/// Removes the phase that changes of the magnetic field (B0), from drift and breathing, add to each slice. In each
/// slice and scan the field is a polynomial, fitted over the voxels by weighted least squares in steps:
/// 1. Fit the wrapped steps of phase from scan to scan, and add them up. That follows a drift of any size.
/// 2. Fit what is left, weighting each voxel by its precision. That removes the errors that step 1 has added up.
/// 3. Where a second-order polynomial is too simple, as in most of a real head, add a <see cref="FineField{T}"/>.
/// 4. Elsewhere a wide response can be told from the field, and it has pulled the fit towards itself. So along each of
///    the <see cref="LocalCourses"/>, fit again with a <see cref="RobustField"/>, which leaves such places out.
///
/// No step favours the task over a sham: the task's columns serve only to measure what they leave unexplained.
///
/// The voxels are the slice's usable ones, with those that <see cref="FieldVoxels"/> adds around a given mask. Under
/// <c>auto</c>, a slice is corrected if the run was realigned, if its field exceeds noise, or if it is large and its
/// field follows the task. The field's mean over time stays in the data.
/// </summary>
internal sealed class SliceFieldCorrection<T>
    where T : unmanaged, ILanes<T>
{
    private const int Terms = FieldTerms.Count;

    /// <summary>A slice of this many voxels is large. One that was topped up may lose a few as unusable.</summary>
    private const int LargeSlice = FieldVoxels.Enough * 9 / 10;

    /// <summary>The share of a sum of squares that floats may lose when the design's is taken from it.</summary>
    private const float Rounding = 1e-4f;

    private readonly VoxelStore _store;
    private readonly RunDesign _design;
    private readonly float[][]? _removedBefore;
    private readonly FieldSummary? _firstFit;
    private readonly StoreRows _terms, _thermal;
    private readonly SliceField[] _slices;

    /// <summary>Q' of each slice's phase design.</summary>
    private readonly Dictionary<DesignMatrix, LaneMatrix> _projections = [];

    /// <summary>The <see cref="FieldSums{T}"/> of each chunk.</summary>
    private readonly LaneBuffer<float> _sums;

    private SliceFieldCorrection(
        Arena arena, VoxelStore store, RunDesign design, float[][]? removedBefore, FieldSummary? firstFit = null)
    {
        _store = store;
        _design = design;
        _removedBefore = removedBefore;
        _firstFit = firstFit;
        _terms = new(store, Terms);
        _thermal = new(store, 1);
        _slices = new SliceField[store.Layout.SliceChunks.Length];
        _sums = arena.Take<float>((long)store.Layout.Chunks.Length * SumsPerChunk, zeroed: false);
        foreach (var matrix in store.Layout.Chunks.Select(chunk => design.ForSlice(chunk.Slice).Phase).Distinct())
        {
            _projections[matrix] = new(arena, matrix.Count, matrix.Scans, (j, t) => matrix.Basis[j][t]);
        }
    }

    private delegate void AddVector(int vector, int slice, FieldSums<T> sums, LaneBuffer<T> scratch);

    private int SumsPerChunk => FieldSums<T>.Length(_store.Scans);

    /// <summary>Corrects the store's phase in place. Returns what was removed, or null if the mode is off.</summary>
    /// <param name="store">The series.</param>
    /// <param name="design">Its design.</param>
    /// <param name="mode">Which slices to correct.</param>
    /// <param name="removedBefore">
    /// The phase that motion correction took from each slice, as [scan][slice]. That took some of the activation with
    /// it, which step 4 gives back, so every slice is then corrected.
    /// </param>
    /// <param name="context">The workers.</param>
    public static FieldSummary? Apply(
        VoxelStore store, RunDesign design, FieldCorrection mode, float[][]? removedBefore, FitContext context)
    {
        if (mode == FieldCorrection.Off)
        {
            return null;
        }

        context.Begin("field");
        using var arena = new Arena();
        bool isForced = mode == FieldCorrection.On || removedBefore is not null;
        return new SliceFieldCorrection<T>(arena, store, design, removedBefore).Correct(isForced, context);
    }

    /// <summary>
    /// Fits again after scans were mended, and returns what both fits removed. The slices that the first fit corrected
    /// are corrected again, and the others are judged as under <c>auto</c>.
    /// </summary>
    public static FieldSummary Refit(VoxelStore store, RunDesign design, FieldSummary first, FitContext context)
    {
        context.Begin("field");
        using var arena = new Arena();
        return new SliceFieldCorrection<T>(arena, store, design, null, first).Correct(isForced: false, context);
    }

    /// <summary>Step 4. The cells hold what the least-squares field has left.</summary>
    private static FieldCourses WithoutResponses(FieldCourses leastSquares, SliceCells cells, DesignMatrix design)
    {
        var robust = new RobustField(cells);
        var courses = LocalCourses.Of(cells.Series, design.Basis[..design.FirstTask]);
        return courses.Aggregate(leastSquares, (field, course) =>
        {
            double[] noField = Array.ConvertAll(leastSquares.Along(course), size => -size);
            return field.Plus(robust.Fit(cells.Along(course), noField), course);
        });
    }

    private FieldSummary Correct(bool isForced, FitContext context)
    {
        int chunks = _store.Layout.Chunks.Length;
        context.ForEach(_slices.Length, slice => _slices[slice] = new SliceField(_store, slice, _terms));
        context.ForEach(chunks, chunk => SumChunk(chunk, AddSteps));
        context.ForEach(_slices.Length, AccumulateSteps);
        context.ForEach(chunks, chunk => SumChunk(chunk, AddRemainder));
        context.ForEach(_slices.Length, slice => Finish(slice, isForced));
        context.ForEach(chunks, chunk => Subtract(_store.Layout.Chunks[chunk]));
        return FieldSummary.Of(_slices, _store.Scans);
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
                add(vector, chunk.Slice, sums, scratch);
            }

            sums.WriteTotals(_sums.Row(index, SumsPerChunk));
        }
    }

    /// <summary>Step 1: the angles are the steps φ[t] − φ[t − 1], and the weight is 1 over their variance.</summary>
    private void AddSteps(int vector, int slice, FieldSums<T> sums, LaneBuffer<T> phase)
    {
        int scans = _store.Scans;
        T thermal = ThermalVariance(vector, slice, sums.Angles, phase);
        _thermal.At<T>(0, vector) = thermal;
        _store.Phase<T>(vector).CopyTo(phase, scans);
        PhaseKernels<T>.Steps(phase, sums.Angles, scans);
        sums.Add(vector, 1f / T.Max(LaneSeries.Dot(sums.Angles, sums.Angles, scans) * (0.5f / scans), thermal));
    }

    /// <summary>The least variance of a phase. What the design explains of the magnitude is not thermal.</summary>
    private T ThermalVariance(int vector, int slice, LaneBuffer<T> changes, LaneBuffer<T> coefficients)
    {
        int scans = _store.Scans;
        var magnitude = _store.Magnitude<T>(vector);
        for (nint t = 0; t < scans; t++)
        {
            changes[t] = magnitude[t] - 1f;
        }

        var design = _projections[_design.ForSlice(slice).Phase];
        design.Multiply(changes, coefficients);
        T left = LaneSeries.Dot(changes, changes, scans) - LaneSeries.Dot(coefficients, coefficients, design.Outputs);
        T fast = PhaseKernels<T>.ThermalVariance(magnitude, scans);
        return T.Min(fast, T.Max(left / (scans - design.Outputs), fast * Rounding));
    }

    private void AccumulateSteps(int slice)
    {
        double[][] steps = _slices[slice].Terms > 0 ? Solve(slice).Courses : [];
        for (int j = 0; j < steps.Length; j++)
        {
            double sum = 0;
            for (int t = 0; t < _store.Scans; t++)
            {
                _slices[slice].Coefficients[(t * Terms) + j] = (float)(sum += steps[j][t]);
            }
        }
    }

    /// <summary>
    /// Step 2: the angles are the phase less step 1's field and the voxel's mean. The weight is 1 over their variance
    /// around the design.
    /// </summary>
    private void AddRemainder(int vector, int slice, FieldSums<T> sums, LaneBuffer<T> coefficients)
    {
        int scans = _store.Scans;
        var angles = sums.Angles;
        var design = _design.ForSlice(slice).Phase;
        _slices[slice].Subtract(_store.Phase<T>(vector), vector, angles);
        PhaseKernels<T>.Centre(angles, PhaseKernels<T>.MeanAngle(_store.Magnitude<T>(vector), angles, scans), scans);
        _projections[design].Multiply(angles, coefficients);

        T explained = LaneSeries.Dot(coefficients, coefficients, design.Count);
        T variance = (LaneSeries.Dot(angles, angles, scans) - explained) / (scans - design.Count);
        sums.Add(vector, 1f / T.Max(variance, _thermal.At<T>(0, vector)));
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

    /// <summary>Joins steps 1 and 2, decides whether to correct the slice, and takes step 3 or 4.</summary>
    private void Finish(int index, bool isForced)
    {
        var slice = _slices[index];
        if (slice.Terms == 0)
        {
            return;
        }

        var design = _design.ForSlice(index).Phase;
        var (gram, remainder) = Solve(index);
        var plain = new FieldCourses(gram, [.. remainder.Select((course, j) =>
            course.Select((value, t) => value + slice.Coefficients[(t * Terms) + j]).ToArray())]);
        var earlier = _firstFit?.BySlice[index];
        slice.IsApplied = isForced || earlier is not null || plain.ExceedsNoise(design, slice.Terms);
        if (!slice.IsApplied && !plain.FollowsTask(design, slice))
        {
            return;
        }

        using var arena = new Arena();
        plain.WriteTo(slice.Coefficients);
        var angles = new SliceAngles<T>(arena, _store, slice, _projections[design], _thermal);
        var fine = new FineField<T>(arena, angles, slice, design);
        bool isFine = slice.IsApplied && fine.Order > FieldTerms.Order;
        if (isFine)
        {
            fine.Subtract(_store);
        }

        var field = isFine ? plain : WithoutResponses(plain, SliceCells.Of(_store, slice, angles), design);
        var whole = field.Plus(_removedBefore?.Select(scan => scan[index])).Plus(earlier?.Coarse);
        slice.FollowsTask = whole.FollowsTask(design, slice);

        // In a small slice, a change that all voxels share may well be activation, so it is no reason to correct.
        // Whether it then stays or goes with the rest of the field, there is a warning.
        slice.IsApplied |= slice.FollowsTask && slice.Voxels >= LargeSlice;
        if (slice.IsApplied)
        {
            // The field's mean stays in the data, as part of each voxel's baseline phase.
            field.Centred().WriteTo(slice.Coefficients);
            slice.Removed = new(
                whole.Centred(),
                Math.Max(isFine ? fine.Order : FieldTerms.Order, earlier?.Order ?? 0),
                (isFine ? fine.MeanSquare : 0) + (earlier?.FineMeanSquare ?? 0));
        }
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
