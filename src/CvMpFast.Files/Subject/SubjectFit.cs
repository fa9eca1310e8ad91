using System.Diagnostics;
using CvMpFast.Data;
using CvMpFast.Files.Formats;
using CvMpFast.Registration;
using CvMpFast.Runtime;

namespace CvMpFast.Files.Subject;

/// <summary>Another space of a fit: its name, the registration, the maps' header, and how they get there.</summary>
internal sealed record OutputSpace(string Name, CommonSpace Common, ImageSpace Space, Lazy<MapResampler> Resampler);

/// <summary>
/// A fit with its affine and the files that it came from. The report and the output folder are made from this, and
/// the public <c>FileFit</c> wraps it.
/// </summary>
internal sealed class SubjectFit(FitResult result, ImageSpace space, (string Flag, string Path)[][] inputs)
{
    public FitResult Result { get; } = result;

    public ImageSpace Space => space;

    public (string Flag, string Path)[][] Inputs => inputs;

    public SpaceFiles SpaceFiles { get; private init; } = new(null, null);

    /// <summary>
    /// The phase γ B0 TE of a part per billion, where the field's strength and the echo time are known.
    /// </summary>
    public double? RadiansPerPpb { get; private init; }

    /// <summary>The spaces that its maps are written in too: the T1's, and then the template's.</summary>
    public List<OutputSpace> Spaces { get; private init; } = [];

    /// <summary>What the outputs call each run: its BIDS index in a study, and otherwise its position from 1.</summary>
    public int[] RunNumbers
    {
        get => field ??= [.. Enumerable.Range(1, Result.Runs.Count)];
        set;
    }

    /// <summary>A fit that came from no files. A null affine is the identity.</summary>
    public static SubjectFit OfArrays(FitResult result, IReadOnlyList<double>? affine) =>
        new(result, ImageSpace.Of(result.Grid, affine), []);

    public static SubjectFit Of(FitInputs inputs, IProgress<FitProgress>? progress, CancellationToken cancellation)
    {
        long start = Stopwatch.GetTimestamp();
        var (runs, settings, space, log) = inputs;
        var opener = new RunOpener(settings, log, space.Template);
        Run[] opened = opener.Open(runs);
        log.Add(space.Atlas?.Log.Diagnostics ?? []);
        if (opener.Space is { } own)
        {
            log.Add(space.Doubts(opened[0].First.Name, own));
            log.Add(space.AtlasDoubt(opened[0].First.Name, own));
        }

        if ((space.Template?.FileSpace ?? space.Anatomy?.Space ?? opener.Space) is { } drawn)
        {
            string image = space.Template?.Path ?? space.Anatomy?.Path ?? opened[0].First.Name;
            new ViewSpace(drawn).CheckSlices(settings.Slices, image);
        }

        var job = new FitJob(opened, settings, progress, log, cancellation)
        {
            Space = space.Request(opener.Space) is { } request
                ? request with { PhaseAxis = opener.PhaseAxis, Mask = opener.TemplateMask }
                : null,
        };
        double opening = Stopwatch.GetElapsedTime(start).TotalSeconds;
        var result = Fit(job);
        result.Seconds.Insert(0, "open", opening);
        const double RadiansPerTeslaSecond = Math.Tau * 42.577478e6;
        double? echoTime = (result.Runs[0].Corrections.Echoes?.ReferenceTime / 1000)
            ?? (settings.EchoTimes is [var given] ? given / 1000 : opener.Sidecar?.EchoTime);
        return new(result, opener.Space ?? ImageSpace.Of(result.Grid, null), [.. runs.Select(FullPaths)])
        {
            SpaceFiles = space,
            RadiansPerPpb = 1e-9 * RadiansPerTeslaSecond * opener.Sidecar?.FieldStrength
                * (echoTime is > 0 and < 1 ? echoTime : null),
            Spaces =
            [
                .. Output(result.Spaces.InAnatomy, "T1w", ImageSpace.Of),
                .. Output(result.Spaces.InTemplate, space.Template?.Space, target => space.Template!.SpaceOf(target)),
            ],
        };

        OutputSpace[] Output(CommonSpace? common, string? name, Func<SpatialImage, ImageSpace> headerOf) =>
            common is null
            ? []
            : [new(name!, common, headerOf(common.Target), new(() => common.Resample(result.Mask.Mask)))];
    }

    /// <summary>A run that was stopped early fails in many ways, none of which would name that cause.</summary>
    private static FitResult Fit(FitJob job)
    {
        try
        {
            return VectorWidth.Run<FitResult, FitJob>(job);
        }
        catch (InputException error) when (error.RunImage is { } image && WasStoppedEarly(image.Scans, job.Runs))
        {
            throw new InputException(
                Invariant($"{image.Name}: it has only {image.Scans} scans, so the run was probably stopped early. ")
                + $"Leave it out, in a study with --exclude. {error.Message}",
                error);
        }
    }

    private static bool WasStoppedEarly(int scans, IReadOnlyList<Run> runs) =>
        2 * scans < runs.Max(run => run.First.Scans);

    private static (string Flag, string Path)[] FullPaths(RunFiles run) =>
        [.. run.Paths.Select(input => (input.Flag, Path.GetFullPath(input.Path)))];
}
