using System.Diagnostics;
using CvMpFast.Files.Images;
using CvMpFast.Files.Output;
using CvMpFast.Files.Report;
using CvMpFast.Findings;
using CvMpFast.Settings;
using CvMpFast.Simd;

namespace CvMpFast.Files;

/// <summary>Where and how a fit is saved.</summary>
/// <param name="Folder">The folder, which is made if it is missing.</param>
public sealed record OutputOptions(string Folder)
{
    /// <summary>Write into a folder that is not empty. Only the files of an earlier fit are replaced.</summary>
    public bool Overwrite { get; init; }

    /// <summary>Write report.html and overview.png too.</summary>
    public bool Report { get; init; } = true;
}

/// <summary>
/// A fit together with its place in the scanner and the files that it came from, which is all that saving it takes.
/// </summary>
public sealed class FileFit
{
    /// <summary>Prepares a fit of arrays for saving.</summary>
    /// <param name="result">The fit.</param>
    /// <param name="affine">
    /// The 4×4 matrix from voxel indices to millimetres, row by row, or null for the identity.
    /// </param>
    public FileFit(FitResult result, IReadOnlyList<double>? affine = null)
        : this(result, ImageSpace.Of((result ?? throw new ArgumentNullException(nameof(result))).Grid, affine), [])
    {
    }

    private FileFit(FitResult result, ImageSpace space, (string Flag, string Path)[][] inputs) =>
        (Result, Space, Inputs) = (result, space, inputs);

    /// <summary>The maps.</summary>
    public FitResult Result { get; }

    /// <summary>The 4×4 matrix from voxel indices to the scanner's coordinates, row by row.</summary>
    public IReadOnlyList<double> Affine => [.. Space.Affine, 0, 0, 0, 1];

    internal ImageSpace Space { get; }

    /// <summary>The files of each run, by flag.</summary>
    internal (string Flag, string Path)[][] Inputs { get; }

    internal List<Cluster> Clusters => field ??= [.. Result.Contrasts.SelectMany(contrast => contrast.Clusters)];

    /// <summary>Each contrast's clusters, as the report, fit.json and the terminal sum them up.</summary>
    internal List<ContrastSummary> Summaries => field ??= [.. Result.Contrasts.Select(contrast => new ContrastSummary(contrast))];

    /// <summary>What the outputs call each run: its own number in a study, and otherwise its place.</summary>
    internal int[] RunNumbers
    {
        get => field ??= [.. Enumerable.Range(1, Result.Runs.Count)];
        set;
    }

    /// <summary>Fits runs from their files and, if asked, saves the result.</summary>
    /// <param name="runs">One run, or several of one subject on one grid.</param>
    /// <param name="settings">The settings, or null for the defaults.</param>
    /// <param name="output">Where to save the result, which is checked before the work; null saves nothing.</param>
    /// <param name="progress">Told of each stage, on the calling thread.</param>
    /// <param name="cancellation">Stops the fit. Nothing is written then.</param>
    /// <returns>The fit.</returns>
    /// <exception cref="InputException">A file, a setting or the output folder is wrong.</exception>
    /// <exception cref="IOException">Writing failed. The folder is as it was.</exception>
    /// <exception cref="OperationCanceledException">The fit was cancelled.</exception>
    public static FileFit Run(
        IReadOnlyList<RunFiles> runs,
        FitSettings? settings = null,
        OutputOptions? output = null,
        IProgress<FitProgress>? progress = null,
        CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(runs);
        ResolvedSettings.Check(settings ??= new());
        if (output is not null)
        {
            new OutputFolder(output.Folder, output.Overwrite).Check();
        }

        var fit = Fit(runs, settings, new FitLog(), progress, cancellation);
        if (output is not null)
        {
            progress?.Report(new("write", 0));
            fit.Save(output, cancellation);
            progress?.Report(new("write", 1));
        }

        return fit;
    }

    /// <summary>Writes the maps, the tables, fit.json and the report. They appear whole or not at all.</summary>
    /// <param name="output">Where.</param>
    /// <param name="cancellation">Stops the writing, and leaves the folder as it was.</param>
    /// <exception cref="InputException">The folder cannot be used.</exception>
    /// <exception cref="IOException">Writing failed. The folder is as it was.</exception>
    public void Save(OutputOptions output, CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(output);
        new ResultFiles(this, output.Report).Save(output, cancellation);
    }

    /// <summary>Opens and fits the runs. <paramref name="log"/> may hold what finding them had to tell.</summary>
    internal static FileFit Fit(
        IReadOnlyList<RunFiles> runs,
        FitSettings settings,
        FitLog log,
        IProgress<FitProgress>? progress,
        CancellationToken cancellation)
    {
        long start = Stopwatch.GetTimestamp();
        var opener = new RunOpener(settings, log);
        Run[] opened = [.. runs.Select(opener.Open)];
        double opening = Stopwatch.GetElapsedTime(start).TotalSeconds;
        var result = VectorWidth.Run<FitResult, FitJob>(new(opened, settings, progress, log, cancellation));
        result.Seconds.Insert(0, "open", opening);
        return new FileFit(result, opener.Space ?? ImageSpace.Of(result.Grid, null), [.. runs.Select(FullPaths)]);
    }

    private static (string Flag, string Path)[] FullPaths(RunFiles run) =>
        [.. run.Paths.Select(input => (input.Flag, Path.GetFullPath(input.Path)))];
}
