using CvMpFast.Data;
using CvMpFast.Registration;
using CvMpFast.Runtime;

namespace CvMpFast.Group;

/// <summary>A subject of a group. Any thread may read it, and subjects are asked for in their order.</summary>
internal interface ISubject
{
    string Name { get; }

    /// <summary>
    /// Its maps at each level of the repeated measure. Only the first of two parts may be read twice.
    /// </summary>
    SubjectMaps[] Read(string part);

    /// <summary>Null if that is not known.</summary>
    ConfirmedPhase? ConfirmedPhase();
}

/// <summary>
/// A group model from start to end: read and smooth, fit, flip signs, and confirm. Only one part's maps are in memory
/// at a time. <paramref name="allowed"/> is the subjects' grid, and is not 0 where a voxel may be analysed.
/// </summary>
internal sealed class GroupPipeline(
    IReadOnlyList<ISubject> subjects,
    GroupDesign design,
    SpatialImage allowed,
    GroupSettings settings,
    FitContext context) : ILaneWork<GroupResult>
{
    /// <summary>So many of a contrast's regions get each subject's mean, for the report.</summary>
    private const int MostPlotted = 50;

    private readonly FitGeometry _geometry =
        new(allowed.Grid, new(allowed.Spacing(0), allowed.Spacing(1), allowed.Spacing(2)));

    /// <summary>"mag", "phase", or both in that order.</summary>
    public required string[] Parts { get; init; }

    public required FitLog Log { get; init; }

    public SpatialImage? Atlas { get; init; }

    public GroupResult Run<T>()
        where T : unmanaged, ILanes<T>
    {
        string[] names = [.. subjects.Select(subject => subject.Name)];
        Log.Add(design.Variables.Covariates.SelectMany(covariate => CovariateChecks.Of(covariate, names)));
        Log.Add(design.Diagnose());
        using var flips = new SignFlips(subjects.Count, settings);
        using var store = new SubjectStore<T>(_geometry, subjects.Count, settings.Smoothing);
        Read(store, Parts[0]);
        var counts = GroupMask.Of(store, design, _geometry, Log);
        var mask = counts.Mask;
        var checks = SubjectCheck.Of(store, subjects.Count, mask);
        var labels = Atlas is null ? null : new AtlasLabels(Atlas, mask, allowed.CoordinateOf);
        var tested = new List<(TermMaps, FlipOutcome)[]>();
        var labelMeans = new List<double[][][]>();
        foreach (string part in Parts)
        {
            Read(store, part);
            labelMeans.Add(Means(store, mask, labels?.Regions.Select(region => region.MaskIndices) ?? []));
            tested.Add([.. design.Terms.Select(term => Test(term, store, flips, mask))]);
        }

        context.Begin("regions");
        var calls = new GroupCalls(mask, Parts, settings);
        GroupContrast[] contrasts =
            [.. design.Terms.Select((term, index) => calls.Of(term, [.. tested.Select(part => part[index])]))];
        var responders = Responders(mask);
        AddRegionMeans(contrasts, store, mask);
        Log.Add(design.Terms.Where(_ => 1.0 / flips.Count > settings.ErrorRate)
            .Select(term => Diagnostic.TooFewFlips(term.Name, flips.Count, flips.IsComplete)));
        Log.Add(checks.Zip(names).SelectMany(subject => subject.First.Diagnose(subject.Second)));
        Log.Add(labels?.Diagnose());
        context.End();
        return new(counts, contrasts, Log)
        {
            HasErrors = store.HasErrors,
            HasAllFlips = flips.IsComplete,
            Checks = checks,
            Responders = responders,
            Labels = labels,
            LabelMeans = [.. labelMeans],
            Seconds = context.Seconds,
        };
    }

    /// <summary>Fills the store with a part, unless it holds that already.</summary>
    private void Read<T>(SubjectStore<T> store, string part)
        where T : unmanaged, ILanes<T>
    {
        if (store.Part != part)
        {
            context.Begin("read");
            store.Start(part);
            context.ForEach(subjects.Count, Add, isWholeStage: true);
        }

        // Each subject takes about as much memory as the first.
        void Add(int index)
        {
            var levels = Masked(subjects[index], part);
            long voxels = index > 0 ? 0 : levels[0].Estimates.Length - levels[0].Estimates.Count(0f);
            long bytes = sizeof(float) * levels.Length * (levels[0].Errors is null ? 1 : 2);
            MemoryBudget.Require(subjects.Count * voxels * bytes, $"The group of {subjects[index].Name}");
            store.Add(index, levels);
        }
    }

    /// <summary>A subject has a voxel only where all its maps do.</summary>
    private SubjectMaps[] Masked(ISubject subject, string part)
    {
        var levels = subject.Read(part);
        float[] isAllowed = allowed.Values;
        bool hasAny = false;
        for (int voxel = 0; voxel < isAllowed.Length; voxel++)
        {
            bool has = isAllowed[voxel] != 0;
            foreach (var maps in levels)
            {
                has = has && maps.Has(voxel);
            }

            levels[0].Estimates[voxel] = has ? levels[0].Estimates[voxel] : 0;
            hasAny |= has;
        }

        return hasAny ? levels : throw new InputException($"{subject.Name}: its map has no value to analyse. Every "
            + "estimate is 0, NaN, outside the mask or the template's brain, or without an error above 0.");
    }

    private (TermMaps, FlipOutcome) Test<T>(GroupTerm term, SubjectStore<T> store, SignFlips flips, VoxelMask mask)
        where T : unmanaged, ILanes<T>
    {
        context.Begin("permute");
        var maps = TermMaps.Fit(term, store, mask, context);
        var shape = ResidualShape.Of(term, design.Groupings, store, mask);
        Log.Add(shape.Diagnose(term, design, store.Part!, store.HasErrors));
        using var test = new FlipTest<T>(
            arena => new(arena, term, store, shape, flips), maps.Error, flips, mask, context);
        return (maps, test.Run(settings) with { AllowsForSkew = shape.Skewness.Any(skewness => skewness != 0) });
    }

    private PhaseResponders? Responders(VoxelMask mask)
    {
        var phases = new ConfirmedPhase?[subjects.Count];
        context.ForEach(subjects.Count, i => phases[i] = Parts.Contains("phase") ? subjects[i].ConfirmedPhase() : null);
        return phases.Contains(null) ? null : new(mask, phases!);
    }

    /// <summary>The regions are known only after both parts, so the first is then read again.</summary>
    private void AddRegionMeans<T>(GroupContrast[] contrasts, SubjectStore<T> store, VoxelMask mask)
        where T : unmanaged, ILanes<T>
    {
        for (int part = Parts.Length - 1; part >= 0; part--)
        {
            foreach (var contrast in contrasts.Where(contrast => contrast.Regions.Count > 0))
            {
                Read(store, Parts[part]);
                var regions = contrast.Regions.Take(MostPlotted).Select(region => region.MaskIndices);
                contrast.Parts[part].RegionMeans = Means(store, mask, regions);
            }
        }
    }

    /// <summary>As [region][subject][level].</summary>
    private double[][][] Means<T>(SubjectStore<T> store, VoxelMask mask, IEnumerable<int[]> regions)
        where T : unmanaged, ILanes<T> => [.. regions.Select(maskIndices =>
    {
        int[] voxels = Array.ConvertAll(maskIndices, maskIndex => mask.Voxels[maskIndex]);
        var means = new double[subjects.Count][];
        context.ForEach(subjects.Count, subject => means[subject] = store.Means(subject, voxels));
        return means;
    })];
}
