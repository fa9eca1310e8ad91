using System.Numerics;
using CvMpFast.Data;

namespace CvMpFast;

/// <summary>One stimulus or response.</summary>
/// <param name="Condition">The name of its condition.</param>
/// <param name="Onset">Seconds from the start of the first stored scan.</param>
/// <param name="Duration">Seconds. 0 is an impulse, with the area of an event of one second.</param>
/// <param name="Modulation">Its amplitude.</param>
public readonly record struct TaskEvent(string Condition, double Onset, double Duration, double Modulation = 1);

/// <summary>A nuisance column for both the magnitude and the phase design.</summary>
/// <param name="Name">Its name.</param>
/// <param name="Values">One value for each scan. Only the first may be NaN.</param>
public sealed record Confound(string Name, IReadOnlyList<double> Values);

/// <summary>
/// One scanner run and its task. Give <see cref="Magnitude"/> with or without <see cref="Phase"/>, or
/// <see cref="Real"/> and <see cref="Imaginary"/>, or <see cref="Complex"/>; and give <see cref="Events"/> or
/// <see cref="Regressor"/>.
/// </summary>
public sealed record Run
{
    /// <summary>The signal's magnitude.</summary>
    public ImageSeries? Magnitude { get; init; }

    /// <summary>The signal's phase, in radians or in a scanner's coding.</summary>
    public ImageSeries? Phase { get; init; }

    /// <summary>The signal's real part.</summary>
    public ImageSeries? Real { get; init; }

    /// <summary>The signal's imaginary part.</summary>
    public ImageSeries? Imaginary { get; init; }

    /// <summary>The signal as complex numbers.</summary>
    public ImageSeries? Complex { get; init; }

    /// <summary>One volume that is not 0 in the voxels to analyse.</summary>
    public ImageSeries? Mask { get; init; }

    /// <summary>The task as events.</summary>
    public IReadOnlyList<TaskEvent>? Events { get; init; }

    /// <summary>The task as a ready column (x), used as it is. Its contrast is named <c>task</c>.</summary>
    public IReadOnlyList<double>? Regressor { get; init; }

    /// <summary>The column (u) that replaces the task's in the phase design.</summary>
    public IReadOnlyList<double>? PhaseRegressor { get; init; }

    /// <summary>Nuisance columns, from which <see cref="FitSettings.ConfoundColumns"/> picks.</summary>
    public IReadOnlyList<Confound> Confounds { get; init; } = [];

    /// <summary>Seconds from one scan to the next.</summary>
    public double? RepetitionTime { get; init; }

    /// <summary>The time, in seconds, that the first stored scan stands for.</summary>
    public double StartTime { get; init; }

    /// <summary>The voxels' size, which motion correction needs. Without it they are taken for cubes of 1 mm.</summary>
    public VoxelSize? VoxelSize { get; init; }

    /// <summary>
    /// Seconds from the start of a scan to each of its slices, in the order of their indices. See
    /// <see cref="FitSettings.SliceTiming"/>.
    /// </summary>
    public IReadOnlyList<double>? SliceTimes { get; init; }

    /// <summary>
    /// Where the first run's grid lies on this one's by their headers, if the slices were placed anew.
    /// </summary>
    internal Pose? Placement { get; init; }

    /// <summary>Whether the mask was drawn after a correction of distortion, and so may cut the raw brain.</summary>
    internal bool IsMaskUndistorted { get; init; }

    /// <summary>The direction of B0 along the grid's axes, by the header.</summary>
    internal Vector3? FieldDirection { get; init; }

    /// <summary>The task as several ready columns, each a condition.</summary>
    internal IReadOnlyList<Confound>? NamedRegressors { get; init; }

    /// <summary>Whether <see cref="Events"/> has had the events of the modulators added.</summary>
    internal bool HasModulators { get; init; }

    internal InputNames Names { get; init; } = new();

    internal bool HasPhase => Phase is not null || Imaginary is not null || Complex is not null;

    /// <summary>The image that gives the run its grid, its length and its name.</summary>
    internal ImageSeries First => Magnitude ?? Real ?? Complex ?? throw WrongImages();

    internal ImageSeries? Second => Phase ?? Imaginary;

    /// <summary>Does work on this run, and notes the run in any input error.</summary>
    internal T Blame<T>(Func<T> work)
    {
        var image = First;
        try
        {
            return work();
        }
        catch (InputException error)
        {
            error.RunImage = (image.Name, image.Scans);
            throw;
        }
    }

    internal static InputException WrongImages() =>
        new("Give the data as --magnitude with or without --phase, as --real and --imag, or as --complex.");
}

/// <summary>What messages call the tables of a run: their files, where they came from files.</summary>
internal sealed record InputNames(
    string Events = "the events",
    string Regressor = "the regressor",
    string PhaseRegressor = "the phase regressor",
    string Confounds = "the confounds")
{
    /// <summary>Why the run has no repetition time.</summary>
    public string NoTiming { get; init; } = "the repetition time (TR) is not known";

    /// <summary>The file that gave the slices' times, if one did.</summary>
    public string? SliceTimes { get; init; }
}
