using CvMpFast.Data;
using CvMpFast.Registration;
using CvMpFast.Runtime;

namespace CvMpFast.Group;

/// <summary>Where a group's maps come from. Any thread may read, and subjects are asked for in their order.</summary>
internal interface ISubjectSource
{
    IReadOnlyList<string> Names { get; }

    /// <summary>"mag", "phase", or both in that order.</summary>
    IReadOnlyList<string> Parts { get; }

    SubjectMaps Read(int subject, string part);

    /// <summary>Null if the source does not know it.</summary>
    ConfirmedPhase? ConfirmedPhase(int subject);
}

/// <summary>A group model that is yet to get its lane type. Only the workers' job may run it.</summary>
/// <param name="Source">The subjects' maps.</param>
/// <param name="Design">Their covariates.</param>
/// <param name="Space">Their grid. Its values are not 0 where a voxel may be analysed.</param>
/// <param name="Settings">The settings.</param>
/// <param name="Context">The workers.</param>
internal sealed record GroupJob(
    ISubjectSource Source, GroupDesign Design, SpatialImage Space, GroupSettings Settings, FitContext Context)
    : ILaneWork<GroupResult>
{
    public FitLog Log { get; init; } = new();

    public SpatialImage? Atlas { get; init; }

    public GroupResult Run<T>()
        where T : unmanaged, ILanes<T> => new GroupPipeline<T>(this).Run();
}

/// <summary>
/// A group model from start to end: read and smooth, fit under every relabelling, and call. Only one part's maps are in
/// memory at a time.
/// </summary>
internal sealed class GroupPipeline<T>(GroupJob job)
    where T : unmanaged, ILanes<T>
{
    private readonly FitContext _context = job.Context;
    private readonly int _subjects = job.Design.Subjects;
    private readonly FitGeometry _geometry =
        new(job.Space.Grid, new(job.Space.Spacing(0), job.Space.Spacing(1), job.Space.Spacing(2)));

    public GroupResult Run()
    {
        var parts = job.Source.Parts;
        var labellings = job.Design.Terms.ConvertAll(term => new Relabellings(term, job.Design, job.Settings));
        var maps = new List<TermMaps[]>();
        var labelMeans = new List<double[][]>();
        FirstPart? first = null;
        foreach (string part in parts)
        {
            using var store = Read(part);
            first ??= Survey(store);
            labelMeans.Add([.. first.Labels?.Regions.Select(region => Means(store, first.Mask, region.MaskIndices)) ?? []]);
            maps.Add([.. job.Design.Terms.Zip(labellings, (term, labels) => Test(store, term, labels, first.Mask))]);
        }

        _context.Begin("regions");
        var calls = new GroupCalls(first!.Mask, parts, job.Settings.ClusterP);
        GroupContrast[] contrasts = [.. job.Design.Terms.Select((term, index) =>
            calls.Of(term.Name, [.. maps.Select(part => part[index])], labellings[index].IsComplete))];
        var phases = new ConfirmedPhase?[_subjects];
        _context.ForEach(_subjects, subject => phases[subject] = job.Source.ConfirmedPhase(subject));
        var responders = phases.Contains(null) ? null : new PhaseResponders(first.Mask, phases!);
        job.Log.Add(Judge(first, contrasts));
        _context.End();
        return new(first.Counts, contrasts, job.Log)
        {
            HasErrors = first.HasErrors,
            Checks = first.Checks,
            Responders = responders,
            Labels = first.Labels,
            LabelMeans = [.. labelMeans],
            Seconds = _context.Seconds,
        };
    }

    private SubjectStore<T> Read(string part)
    {
        _context.Begin("read");
        var store = new SubjectStore<T>(_geometry, _subjects, job.Settings.Smoothing);
        try
        {
            _context.ForEach(_subjects, subject => store.Add(subject, Masked(subject, part)), isWholeStage: true);
            return store;
        }
        catch
        {
            store.Dispose();
            throw;
        }
    }

    private SubjectMaps Masked(int subject, string part)
    {
        var maps = job.Source.Read(subject, part);
        float[] allowed = job.Space.Values;
        bool hasAny = false;
        for (int voxel = 0; voxel < allowed.Length; voxel++)
        {
            maps.Estimates[voxel] = allowed[voxel] != 0 ? maps.Estimates[voxel] : 0;
            hasAny = hasAny || maps.Has(voxel);
        }

        return hasAny ? maps : throw new InputException($"{job.Source.Names[subject]}: its map has no value to "
            + "analyse. Every estimate is 0, NaN, outside the mask, or without an error above 0.");
    }

    /// <summary>The mask is the voxels that half of the subjects have, and enough of them for the design.</summary>
    private FirstPart Survey(SubjectStore<T> store)
    {
        int least = Math.Max((_subjects + 1) / 2, job.Design.Columns.Count + GroupDesign.LeastFreedom);
        int[] counts = store.Counts();
        if (!counts.Any(count => count >= least))
        {
            throw new InputException(Invariant($"No voxel has a value in {least} or more of the {_subjects} subjects. ")
                + "Are their maps in one space?");
        }

        var mask = new VoxelMask(_geometry, Array.ConvertAll(counts, count => count >= least));
        return new(
            new(mask, Array.ConvertAll(mask.Voxels, voxel => (float)counts[voxel])),
            SubjectCheck.Of(store, _subjects, mask),
            job.Atlas is null ? null : new(job.Atlas, mask, job.Space.CoordinateOf),
            store.HasErrors);
    }

    /// <summary>Each subject's mean over some mask indices, or NaN if it has under half of them.</summary>
    private double[] Means(SubjectStore<T> store, VoxelMask mask, int[] maskIndices)
    {
        var means = new double[_subjects];
        _context.ForEach(_subjects, subject =>
        {
            double sum = 0, count = 0;
            foreach (int maskIndex in maskIndices)
            {
                var (estimate, error) = store.At(subject, mask.Voxels[maskIndex]);
                sum += estimate;
                count += error > 0 ? 1 : 0;
            }

            means[subject] = 2 * count >= maskIndices.Length ? sum / count : double.NaN;
        });
        return means;
    }

    private TermMaps Test(SubjectStore<T> store, GroupTerm term, Relabellings labels, VoxelMask mask)
    {
        _context.Begin("permute");
        using var test = new PermutationTest<T>(term, labels, mask);
        return test.Run(store, _context);
    }

    private IEnumerable<Diagnostic> Judge(FirstPart first, GroupContrast[] contrasts)
    {
        const double LeastCoverage = 0.7;
        foreach (var contrast in contrasts)
        {
            // Two equal groups can be exchanged, so the real labels tie with their mirror image.
            var column = job.Design.Columns.Find(one => one.Name == contrast.Name)!;
            bool hasMirror = contrast.IsComplete && job.Design.Columns.Count == 2
                && column.Values.Order().SequenceEqual(column.Values.Select(value => -value).Order());
            double smallest = (hasMirror ? 2.0 : 1) / contrast.Largest.Length;
            if (smallest > job.Settings.ClusterP)
            {
                yield return Diagnostic.TooFewRelabellings(contrast.Name, smallest, contrast.IsComplete);
            }
        }

        foreach (var (name, check) in job.Source.Names.Zip(first.Checks))
        {
            if (check.IsOutlier)
            {
                yield return Diagnostic.SubjectIsOutlier(name, check.Distance, check.Correlation);
            }

            if (check.Coverage < LeastCoverage)
            {
                yield return Diagnostic.SubjectCoversLittle(name, check.Coverage);
            }
        }

        if (first.Labels?.Judgement() is { } missed)
        {
            yield return missed;
        }
    }

    /// <summary>What the first part's maps settle for all parts.</summary>
    private sealed record FirstPart(VoxelMap<float> Counts, SubjectCheck[] Checks, AtlasLabels? Labels, bool HasErrors)
    {
        public VoxelMask Mask => Counts.Mask;
    }
}
