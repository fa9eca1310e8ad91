using CvMpFast.Data;
using CvMpFast.Inference;
using CvMpFast.Registration;

namespace CvMpFast;

/// <summary>The maps of a fit, and what it has to say about them.</summary>
public sealed class FitResult
{
    internal FitResult(VoxelMask mask, ContrastMaps[] contrasts, RunMaps[] runs, ResolvedSettings settings, FitLog log)
    {
        Mask = new(mask, [.. Enumerable.Repeat(true, mask.Count)]);
        Contrasts = contrasts;
        Runs = runs;
        double? interval = runs[0].Design.Times.Interval;
        Settings = settings.ToSettings(runs.Max(run => run.Checks.NoiseOrder)) with
        {
            RepetitionTime = runs.All(run => run.Design.Times.Interval == interval) ? interval : null,
            HighPass = runs.Max(run => run.Design.HighPass),
        };
        Diagnostics = [.. log.Diagnostics];
        Notes = log.Notes;
        Warnings = log.Warnings;
    }

    /// <summary>The grid of the data and of every map.</summary>
    public Grid Grid => Mask.Grid;

    /// <summary>The voxels that were analysed.</summary>
    public VoxelMap<bool> Mask { get; }

    /// <summary>The maps of each contrast.</summary>
    public IReadOnlyList<ContrastMaps> Contrasts { get; }

    /// <summary>The baseline and the noise of each run.</summary>
    public IReadOnlyList<RunMaps> Runs { get; }

    /// <summary>The settings, with the defaults that the fit took filled in.</summary>
    public FitSettings Settings { get; }

    /// <summary>What the fit worked out for itself, such as the phase's coding and the mask.</summary>
    public IReadOnlyList<string> Notes { get; }

    /// <summary>What looked wrong. Read these before you trust the maps.</summary>
    public IReadOnlyList<string> Warnings { get; }

    internal IReadOnlyList<Diagnostic> Diagnostics { get; }

    /// <summary>The whole grid: the first run's baseline in the mask, and its first scans' mean around it.</summary>
    internal float[] MeanImage { get; init; } = [];

    internal FitSpaces Spaces { get; init; } = new(null, null, null);

    internal AtlasLabels? Labels { get; init; }

    /// <summary>What each labelled region's mean series shows, as [region][component].</summary>
    internal LabelledCourse[][] LabelledCourses { get; init; } = [];

    internal OrderedDictionary<string, double> Seconds { get; init; } = [];

    internal int VectorBits { get; init; }

    internal bool WasPinned { get; init; }

    internal long MemoryEstimate { get; init; }

    /// <summary>The maps of the contrast with this name or label.</summary>
    /// <param name="contrast">The name; <c>task</c> for a ready regressor.</param>
    public ContrastMaps this[string contrast] =>
        Find(contrast) ?? throw new KeyNotFoundException(NoSuchContrast(contrast));

    internal bool HasWarning(params string[] codes) => Diagnostics.Any(diagnostic => codes.Contains(diagnostic.Code));

    internal ContrastMaps? Find(string contrast) =>
        Contrasts.FirstOrDefault(c => c.Name == contrast) ?? Contrasts.FirstOrDefault(c => c.Label == contrast);

    internal string NoSuchContrast(string contrast) =>
        $"There is no contrast '{contrast}'. The fit has {Listing.Some(Contrasts.Select(c => c.Name))}.";
}
