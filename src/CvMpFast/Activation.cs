using CvMpFast.Data;
using CvMpFast.Registration;
using CvMpFast.Runtime;

namespace CvMpFast;

/// <summary>The engine: runs in, maps of activation out.</summary>
public static class Activation
{
    /// <summary>The version of CvMpFast, as major.minor.patch.</summary>
    public static string Version { get; } = typeof(Activation).Assembly.GetName().Version!.ToString(3);

    /// <summary>
    /// Fits one run, or several of one subject on one grid. Any number of threads may call this at once.
    /// </summary>
    /// <param name="runs">The runs. Each has its own baseline, drift and noise, and they share the effects.</param>
    /// <param name="settings">The settings, or null for the defaults.</param>
    /// <param name="progress">Told of each stage, on the calling thread.</param>
    /// <param name="cancellation">Stops the fit.</param>
    /// <returns>The maps.</returns>
    /// <exception cref="InputException">The data, the design or a setting is wrong.</exception>
    /// <exception cref="OperationCanceledException">The fit was cancelled.</exception>
    public static FitResult Fit(
        IReadOnlyList<Run> runs,
        FitSettings? settings = null,
        IProgress<FitProgress>? progress = null,
        CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(runs);
        var job = new FitJob(runs, settings ?? new(), progress, new FitLog(), cancellation);
        return VectorWidth.Run<FitResult, FitJob>(job);
    }
}

/// <summary>
/// A fit that is yet to get its lane type. <paramref name="Log"/> may hold what reading the files had to say.
/// </summary>
internal readonly record struct FitJob(
    IReadOnlyList<Run> Runs,
    FitSettings Settings,
    IProgress<FitProgress>? Progress,
    FitLog Log,
    CancellationToken Cancellation) : ILaneWork<FitResult>
{
    /// <summary>The images that the settings' template and atlas name.</summary>
    public SpaceRequest? Space { get; init; }

    public FitResult Run<T>()
        where T : unmanaged, ILanes<T> => Pipeline<T>.Fit(this);
}
