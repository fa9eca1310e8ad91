using CvMpFast.Files.Formats;

namespace CvMpFast.Files;

/// <summary>
/// The files of one run. Give <see cref="Magnitude"/> with or without <see cref="Phase"/>, or <see cref="Real"/>
/// and <see cref="Imaginary"/>, or <see cref="Complex"/>; and give <see cref="Events"/> or <see cref="Regressor"/>.
/// JSON sidecars are found beside the images, and above them in a BIDS data set.
/// </summary>
public sealed record RunFiles
{
    /// <summary>The magnitude image.</summary>
    public string? Magnitude { get; init; }

    /// <summary>The phase image, in radians or in a scanner's coding.</summary>
    public string? Phase { get; init; }

    /// <summary>The image of the real part.</summary>
    public string? Real { get; init; }

    /// <summary>The image of the imaginary part.</summary>
    public string? Imaginary { get; init; }

    /// <summary>An image of complex numbers.</summary>
    public string? Complex { get; init; }

    /// <summary>An image that is not 0 in the voxels to analyse.</summary>
    public string? Mask { get; init; }

    /// <summary>
    /// A BIDS events table, or one FSL three-column file for each condition. <c>NAME=PATH</c> names such a file's
    /// condition.
    /// </summary>
    public IReadOnlyList<string> Events { get; init; } = [];

    /// <summary>A text file with the task's ready column.</summary>
    public string? Regressor { get; init; }

    /// <summary>A text file with the column that replaces the task's in the phase design.</summary>
    public string? PhaseRegressor { get; init; }

    /// <summary>A table of confounds, such as fMRIPrep's.</summary>
    public string? Confounds { get; init; }

    /// <inheritdoc cref="Run.IsMaskUndistorted"/>
    internal bool IsMaskUndistorted { get; init; }

    /// <summary>What the C interface was given in memory, to go with these files.</summary>
    internal Run InMemory { get; init; } = new();

    internal IReadOnlyList<(string Name, string[] Cells)> EventColumns { get; init; } = [];

    /// <summary>The affines of the images in memory that have one, by their flags' names.</summary>
    internal IReadOnlyList<(string Name, ImageSpace Space)> SpacesInMemory { get; init; } = [];

    internal IEnumerable<(string Flag, string Path)> Paths
    {
        get
        {
            (string Flag, string? Path)[] all =
            [
                ("magnitude", Magnitude), ("phase", Phase), ("real", Real), ("imag", Imaginary), ("complex", Complex),
                ("mask", Mask), ("regressor", Regressor), ("phase-regressor", PhaseRegressor), ("confounds", Confounds),
                .. Events.Select(text => ("events", EventsFile(text).Path)),
            ];
            return all.Where(entry => entry.Path is not null).Select(entry => (entry.Flag, entry.Path!));
        }
    }

    /// <summary>Splits NAME=PATH, unless the whole is a file's name.</summary>
    internal static (string? Condition, string Path) EventsFile(string text) =>
        !File.Exists(text) && text.Split('=', 2) is [{ Length: > 0 } name, var path] && File.Exists(path)
            ? (name, path)
            : (null, text);

    /// <summary>Sets a file by the name of its flag. Events add up.</summary>
    internal RunFiles With(string flag, string path) => flag switch
    {
        "magnitude" => this with { Magnitude = path },
        "phase" => this with { Phase = path },
        "real" => this with { Real = path },
        "imag" => this with { Imaginary = path },
        "complex" => this with { Complex = path },
        "mask" => this with { Mask = path },
        "events" => this with { Events = [.. Events, path] },
        "regressor" => this with { Regressor = path },
        "phase-regressor" => this with { PhaseRegressor = path },
        "confounds" => this with { Confounds = path },
        _ => throw new InputException($"There is no input '{flag}'."),
    };
}
