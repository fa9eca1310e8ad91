using CvMpFast.Data;
using CvMpFast.Files.Formats;
using CvMpFast.Files.Output;
using CvMpFast.Files.Subject;

namespace CvMpFast.Files;

/// <summary>A fit with its affine and the files that it came from, which is all that saving it takes.</summary>
public sealed class FileFit
{
    /// <summary>Prepares a fit of arrays for saving.</summary>
    /// <param name="result">The fit.</param>
    /// <param name="affine">
    /// The 4×4 matrix from voxel indices to millimetres, row by row, or null for the identity.
    /// </param>
    public FileFit(FitResult result, IReadOnlyList<double>? affine = null)
    {
        ArgumentNullException.ThrowIfNull(result);
        Fitted = SubjectFit.OfArrays(result, affine);
    }

    private FileFit(SubjectFit fitted) => Fitted = fitted;

    /// <summary>The maps.</summary>
    public FitResult Result => Fitted.Result;

    /// <summary>The 4×4 matrix from voxel indices to the scanner's coordinates, row by row.</summary>
    public IReadOnlyList<double> Affine => [.. Fitted.Space.Affine, 0, 0, 0, 1];

    internal SubjectFit Fitted { get; }

    /// <summary>Fits runs from their files and, if asked, saves the result.</summary>
    /// <param name="runs">One run, or several of one subject on one grid.</param>
    /// <param name="settings">The settings, or null for the defaults.</param>
    /// <param name="output">
    /// Where to save the result, which is checked before the work; null saves nothing. If it asks for no report, a
    /// later one lacks the regions' time courses.
    /// </param>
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
        output?.Check();
        var inputs = new FitInputs(runs, settings, SpaceFiles.Read(settings), new FitLog());
        var fit = new FileFit(SubjectFit.Of(inputs, progress, cancellation));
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
        new ResultFiles(Fitted).Save(output, cancellation);
    }
}
