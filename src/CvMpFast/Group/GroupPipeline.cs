using CvMpFast.Data;
using CvMpFast.Registration;
using CvMpFast.Runtime;

namespace CvMpFast.Group;

/// <summary>A subject of a group. Any thread may read it, and subjects are asked for in their order.</summary>
internal interface ISubject
{
    string Name { get; }

    SubjectMaps Read(string part);

    /// <summary>Null if that is not known.</summary>
    ConfirmedPhase? ConfirmedPhase();
}

/// <summary>
/// A group model from start to end: read and smooth, fit under every relabelling, and confirm. Only one part's maps are
/// in memory at a time. <paramref name="allowed"/> is the subjects' grid, and is not 0 where a voxel may be analysed.
/// </summary>
internal sealed class GroupPipeline(
    IReadOnlyList<ISubject> subjects,
    GroupDesign design,
    SpatialImage allowed,
    GroupSettings settings,
    FitContext context) : ILaneWork<GroupResult>
{
    private readonly FitGeometry _geometry =
        new(allowed.Grid, new(allowed.Spacing(0), allowed.Spacing(1), allowed.Spacing(2)));

    /// <summary>"mag", "phase", or both in that order.</summary>
    public required string[] Parts { get; init; }

    public required FitLog Log { get; init; }

    public SpatialImage? Atlas { get; init; }

    public GroupResult Run<T>()
        where T : unmanaged, ILanes<T>
    {
        var relabellings = design.Terms.ConvertAll(term => new Relabellings(term, design, settings));
        var maps = new List<TermMaps[]>();
        var labelMeans = new List<double[][]>();
        FirstPart? first = null;
        foreach (string part in Parts)
        {
            context.Begin("read");
            using var store = new SubjectStore<T>(_geometry, subjects.Count, settings.Smoothing);
            context.ForEach(subjects.Count, i => store.Add(i, Masked(subjects[i], part)), isWholeStage: true);
            first ??= FindMask(store);
            var mask = first.Mask;
            labelMeans.Add([.. first.Labels?.Regions.Select(region => Means(store, mask, region.MaskIndices)) ?? []]);
            maps.Add([.. relabellings.Select(designs => Test(store, designs, mask))]);
        }

        context.Begin("regions");
        var calls = new GroupCalls(first!.Mask, Parts, settings.ClusterP);
        GroupContrast[] contrasts = [.. design.Terms.Select((term, index) =>
            calls.Of(term.Name, [.. maps.Select(part => part[index])], relabellings[index].IsComplete))];
        var phases = new ConfirmedPhase?[subjects.Count];
        context.ForEach(subjects.Count, i => phases[i] = Parts.Contains("phase") ? subjects[i].ConfirmedPhase() : null);
        var responders = phases.Contains(null) ? null : new PhaseResponders(first.Mask, phases!);
        Log.Add(Warnings(first, contrasts));
        context.End();
        return new(first.Counts, contrasts, Log)
        {
            HasErrors = first.HasErrors,
            Checks = first.Checks,
            Responders = responders,
            Labels = first.Labels,
            LabelMeans = [.. labelMeans],
            Seconds = context.Seconds,
        };
    }

    private SubjectMaps Masked(ISubject subject, string part)
    {
        var maps = subject.Read(part);
        float[] isAllowed = allowed.Values;
        bool hasAny = false;
        for (int voxel = 0; voxel < isAllowed.Length; voxel++)
        {
            maps.Estimates[voxel] = isAllowed[voxel] != 0 ? maps.Estimates[voxel] : 0;
            hasAny = hasAny || maps.Has(voxel);
        }

        return hasAny ? maps : throw new InputException($"{subject.Name}: its map has no value to "
            + "analyse. Every estimate is 0, NaN, outside the mask, or without an error above 0.");
    }

    /// <summary>The mask is the voxels that half of the subjects have, and enough of them for the design.</summary>
    private FirstPart FindMask<T>(SubjectStore<T> store)
        where T : unmanaged, ILanes<T>
    {
        int least = Math.Max((subjects.Count + 1) / 2, design.Columns.Count + GroupDesign.LeastDegreesOfFreedom);
        int[] counts = store.Counts;
        if (!counts.Any(count => count >= least))
        {
            throw new InputException(Invariant($"No voxel has a value in {least} or more of the {subjects.Count} ")
                + "subjects. Are their maps in one space?");
        }

        var mask = new VoxelMask(_geometry, Array.ConvertAll(counts, count => count >= least));
        return new(
            new(mask, Array.ConvertAll(mask.Voxels, voxel => (float)counts[voxel])),
            SubjectCheck.Of(store, subjects.Count, mask),
            Atlas is null ? null : new(Atlas, mask, allowed.CoordinateOf),
            store.HasErrors);
    }

    /// <summary>Each subject's mean over some voxels, or NaN if it has under half of them.</summary>
    private double[] Means<T>(SubjectStore<T> store, VoxelMask mask, int[] maskIndices)
        where T : unmanaged, ILanes<T>
    {
        var means = new double[subjects.Count];
        context.ForEach(subjects.Count, subject =>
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

    private TermMaps Test<T>(SubjectStore<T> store, Relabellings designs, VoxelMask mask)
        where T : unmanaged, ILanes<T>
    {
        context.Begin("permute");
        using var test = new PermutationTest<T>(designs, mask);
        return test.Run(store, context);
    }

    private IEnumerable<Diagnostic> Warnings(FirstPart first, GroupContrast[] contrasts)
    {
        const double LeastCoverage = 0.7;
        foreach (var contrast in contrasts)
        {
            // Two equal groups can be exchanged, so the real labels tie with their mirror image.
            var column = design.Columns.Find(one => one.Name == contrast.Name)!;
            bool hasMirror = contrast.IsComplete && design.Columns.Count == 2
                && column.Values.Order().SequenceEqual(column.Values.Select(value => -value).Order());
            double smallest = (hasMirror ? 2.0 : 1) / contrast.Largest.Length;
            if (smallest > settings.ClusterP)
            {
                yield return Diagnostic.TooFewRelabellings(contrast.Name, smallest, contrast.IsComplete);
            }
        }

        foreach (var (subject, check) in subjects.Zip(first.Checks))
        {
            if (check.IsOutlier)
            {
                yield return Diagnostic.SubjectIsOutlier(subject.Name, check.Distance, check.Correlation);
            }

            if (check.Coverage < LeastCoverage)
            {
                yield return Diagnostic.SubjectCoversLittle(subject.Name, check.Coverage);
            }
        }

        if (first.Labels?.Diagnose() is { } missed)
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
