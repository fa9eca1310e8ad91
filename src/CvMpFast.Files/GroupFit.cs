using CvMpFast.Data;
using CvMpFast.Files.Group;

namespace CvMpFast.Files;

/// <summary>A group model of subjects' maps, with their affine.</summary>
public sealed class GroupFit
{
    private GroupFit(FittedGroup fitted) => Fitted = fitted;

    /// <summary>The maps.</summary>
    public GroupResult Result => Fitted.Result;

    /// <summary>The 4×4 matrix from voxel indices to the maps' coordinates, row by row.</summary>
    public IReadOnlyList<double> Affine => [.. Fitted.Inputs.Space.Affine, 0, 0, 0, 1];

    internal FittedGroup Fitted { get; }

    /// <summary>Fits a group model, as <c>cvmp group</c> does, and saves the result if asked.</summary>
    /// <param name="files">The subjects' maps and their table.</param>
    /// <param name="settings">The settings, or null for the defaults.</param>
    /// <param name="output">Where to save the result, which is checked before the work; null saves nothing.</param>
    /// <param name="progress">Told of each stage, on the calling thread.</param>
    /// <param name="cancellation">Stops the fit. Nothing is written then.</param>
    /// <returns>The fit.</returns>
    /// <exception cref="InputException">A file, a setting or the output folder is wrong.</exception>
    /// <exception cref="IOException">Writing failed. The folder is as it was.</exception>
    /// <exception cref="OperationCanceledException">The fit was cancelled.</exception>
    public static GroupFit Run(
        GroupFiles files,
        GroupSettings? settings = null,
        OutputOptions? output = null,
        IProgress<FitProgress>? progress = null,
        CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(files);
        GroupCatalog.Check(settings ??= new());
        output?.Check();
        using var maps = new GivenMaps(files, settings);
        var fit = new GroupFit(FittedGroup.Of(_ => maps.Gather(), settings, progress, cancellation));
        if (output is not null)
        {
            fit.Save(output, cancellation);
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
        new GroupOutput(Fitted, output).Save(cancellation);
    }
}
