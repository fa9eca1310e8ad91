using CvMpFast.Design;
using CvMpFast.Scheduling;
using CvMpFast.Simd;
using CvMpFast.Voxels;
using static CvMpFast.Evidence.SliceField;

namespace CvMpFast.Evidence;

/// <summary>
/// Estimates the phase that drift and breathing add to each slice. A first pass adds up the turns from scan to scan, so it
/// follows drift of any size. A second fits what is left, weighting each voxel by its precision. Last, the part that
/// follows the task is fitted again without the voxels that are active.
/// </summary>
internal sealed unsafe class FieldEstimator<T>
    where T : unmanaged, ILanes<T>
{
    private readonly VoxelStore _store;
    private readonly LaneDesign _design;
    private readonly SlotRows _terms, _weights, _taskEffects;
    private readonly SliceField[] _slices;
    private readonly float* _sums;

    public FieldEstimator(Arena arena, VoxelStore store, LaneDesign design, FieldCorrection mode, FitContext context)
    {
        (_store, _design) = (store, design);
        (_terms, _weights, _taskEffects) = (new(store, MostTerms), new(store, 1), new(store, design.Matrix.TaskCount));
        _slices = new SliceField[store.Layout.SliceChunks.Length];
        _sums = arena.Take<float>((long)store.Layout.Chunks.Length * SumsPerChunk, zeroed: false);
        var taskAlone = new DesignMatrix([], [.. design.Matrix.Task], "", new FitLog());
        var removed = new double[_slices.Length];

        context.ForEach(_slices.Length, slice => _slices[slice] = new SliceField(store, slice, _terms));
        context.ForEach(store.Layout.Chunks.Length, chunk => Gather(chunk, AddSteps));
        context.ForEach(_slices.Length, FollowDrift);
        context.ForEach(store.Layout.Chunks.Length, chunk => Gather(chunk, AddRemainder));
        context.ForEach(_slices.Length, slice => removed[slice] = Refine(slice, taskAlone, mode));
        Summary = Summarise(removed);
    }

    private delegate void AddVector(int vector, SliceField slice, FieldSums<T> sums, T* scratch);

    public FieldSummary Summary { get; }

    private int SumsPerChunk => (MostTerms + _store.Scans) * MostTerms;

    /// <summary>Copies a vector's phase, without the field where its slice is corrected.</summary>
    public void Correct(int slice, int vector, T* target)
    {
        if (_slices[slice].IsApplied)
        {
            _slices[slice].Remove(_store.Phase<T>(vector), _terms, vector, target);
        }
        else
        {
            _store.Phase<T>(vector).CopyTo(target, _store.Scans);
        }
    }

    private void Gather(int index, AddVector add)
    {
        var chunk = _store.Layout.Chunks[index];
        if (_slices[chunk.Slice].Terms > 0)
        {
            using var arena = new Arena();
            var sums = new FieldSums<T>(arena, _store.Scans, _terms);
            T* scratch = arena.Take<T>(LaneMatrix.Pad(_store.Scans));
            for (int vector = chunk.FirstBlock * Block.Vectors<T>(); vector < chunk.EndBlock * Block.Vectors<T>(); vector++)
            {
                add(vector, _slices[chunk.Slice], sums, scratch);
            }

            sums.WriteTotals(_sums + ((long)index * SumsPerChunk));
        }
    }

    private void AddSteps(int vector, SliceField slice, FieldSums<T> sums, T* phase)
    {
        int scans = _store.Scans;
        _store.Phase<T>(vector).CopyTo(phase, scans);
        PhaseKernels<T>.Steps(phase, sums.Angles, scans);

        // No voxel's phase is trusted beyond what the noise of its magnitude allows.
        T thermal = _weights.At<T>(0, vector) = T.Max(PhaseKernels<T>.FastVariance(_store.Magnitude<T>(vector), scans), 1e-10f);
        sums.Add(vector, 1f / T.Max(LaneSeries.Dot(sums.Angles, sums.Angles, scans) * (0.5f / scans), thermal));
    }

    private void AddRemainder(int vector, SliceField slice, FieldSums<T> sums, T* coefficients)
    {
        int scans = _store.Scans;
        T* angles = sums.Angles;
        slice.Remove(_store.Phase<T>(vector), _terms, vector, angles);
        PhaseKernels<T>.Centre(angles, PhaseKernels<T>.MeanAngle(_store.Magnitude<T>(vector), angles, scans), scans);
        _design.Project.Multiply(angles, coefficients);
        for (int j = 0; j < _design.Matrix.TaskCount; j++)
        {
            _taskEffects.At<T>(j, vector) = coefficients[_design.Matrix.FirstTask + j];
        }

        T variance = (LaneSeries.Dot(angles, angles, scans) - LaneSeries.Dot(coefficients, coefficients, _design.Columns)) / _design.DegreesOfFreedom;
        sums.Add(vector, _weights.At<T>(0, vector) = 1f / T.Max(variance, _weights.At<T>(0, vector)));
    }

    /// <summary>The slice's normal matrix, and each term's fitted value in each scan.</summary>
    private (double[] Gram, double[][] Courses) Solve(int slice)
    {
        var total = new double[SumsPerChunk];
        for (long chunk = _store.Layout.SliceChunks[slice].Start.Value; chunk < _store.Layout.SliceChunks[slice].End.Value; chunk++)
        {
            float* sums = _sums + (chunk * SumsPerChunk);
            for (int i = 0; i < total.Length; i++)
            {
                total[i] += sums[i];
            }
        }

        double[] inverse = Invert(total);
        double[][] courses = [.. Enumerable.Range(0, MostTerms).Select(_ => new double[_store.Scans])];
        for (int j = 0; j < MostTerms; j++)
        {
            for (int t = 0; t < _store.Scans; t++)
            {
                courses[j][t] = Numbers.Dot(inverse.AsSpan(j * MostTerms, MostTerms), total.AsSpan((MostTerms + t) * MostTerms));
            }
        }

        return (total[..(MostTerms * MostTerms)], courses);
    }

    private void FollowDrift(int slice)
    {
        double[][] steps = _slices[slice].Terms > 0 ? Solve(slice).Courses : [];
        for (int j = 0; j < steps.Length; j++)
        {
            double sum = 0;
            for (int t = 0; t < _store.Scans; t++)
            {
                _slices[slice].Coefficients[(t * MostTerms) + j] = (float)(sum += steps[j][t]);
            }
        }
    }

    /// <summary>Settles a slice's field and whether to remove it. Returns its mean square, in radians².</summary>
    private double Refine(int index, DesignMatrix taskAlone, FieldCorrection mode)
    {
        var slice = _slices[index];
        if (slice.Terms == 0)
        {
            return 0;
        }

        var (gram, fine) = Solve(index);
        double[][] field = [.. fine.Select((course, j) => course.Select((value, t) => value + slice.Coefficients[(t * MostTerms) + j]).ToArray())];

        // Under independent noise this ratio is about 1. Twice that is still harmless, and covers noise that is correlated in time.
        double terms = (double)slice.Terms * (_store.Scans - taskAlone.Count);
        double ratio = Energy(gram, [.. field.Select(course => Without(course, taskAlone.Basis))]) / terms;
        slice.IsApplied = mode == FieldCorrection.On || ratio > 2 + (4 * Math.Sqrt(2 / terms));
        if (!slice.IsApplied)
        {
            return 0;
        }

        var robust = new RobustField(_store, index, slice.Terms, _terms, _weights[0]);
        foreach (var (task, column) in _design.Matrix.Basis.Skip(_design.Matrix.FirstTask).Index())
        {
            double[] share = robust.Fit(_taskEffects[task]);
            for (int j = 0; j < MostTerms; j++)
            {
                Numbers.AddScaled(field[j], column, share[j] - Numbers.Dot(fine[j], column));
            }
        }

        field = [.. field.Select(course => Without(course, taskAlone.Basis[..1]))];
        for (int i = 0; i < slice.Coefficients.Length; i++)
        {
            slice.Coefficients[i] = (float)field[i % MostTerms][i / MostTerms];
        }

        return Energy(gram, field) / gram[0] / _store.Scans;
    }

    private static double[] Without(double[] course, List<double[]> basis)
    {
        double[] rest = [.. course];
        basis.ForEach(column => Numbers.AddScaled(rest, column, -Numbers.Dot(rest, column)));
        return rest;
    }

    /// <summary>The weighted sum of the field's squares over voxels and scans.</summary>
    private static double Energy(double[] gram, double[][] courses) =>
        gram.Select((entry, i) => entry * Numbers.Dot(courses[i / MostTerms], courses[i % MostTerms])).Sum();

    private FieldSummary Summarise(double[] meanSquares)
    {
        var corrected = _slices.Where(slice => slice.IsApplied).ToList();
        double voxels = Math.Max(corrected.Sum(slice => slice.Voxels), 1);
        var course = new double[corrected.Count == 0 ? 0 : _store.Scans];
        foreach (var slice in corrected)
        {
            for (int t = 0; t < course.Length; t++)
            {
                course[t] += slice.Coefficients[t * MostTerms] * slice.Voxels / voxels;
            }
        }

        double rms = Math.Sqrt(_slices.Select((slice, i) => slice.Voxels * meanSquares[i]).Sum() / voxels);
        return new(_slices.Count(slice => slice.Voxels > 0), corrected.Count, _slices.Count(slice => slice is { Terms: 0, Voxels: > 0 }), rms, course);
    }
}

/// <summary>What the field correction removed from a run.</summary>
/// <param name="Slices">Slices with any voxel.</param>
/// <param name="Corrected">Those that were corrected.</param>
/// <param name="TooSmall">Those with too few voxels to correct.</param>
/// <param name="RmsRadians">The root mean square of the removed phase.</param>
/// <param name="Course">The removed phase at the slices' centres in each scan, averaged over slices.</param>
internal sealed record FieldSummary(int Slices, int Corrected, int TooSmall, double RmsRadians, double[] Course)
{
    public double RangeRadians => Course.Length == 0 ? 0 : Course.Max() - Course.Min();
}
