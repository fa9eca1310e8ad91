using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Preprocessing;

/// <summary>How a run's reference scan compares with the first run's.</summary>
/// <param name="HasMoved">Whether the head clearly lies elsewhere.</param>
/// <param name="Unlikeness">Set if no pose makes the two alike.</param>
internal readonly record struct RunOffset(bool HasMoved, Diagnostic? Unlikeness);

/// <summary>Finds each run's place in the fit's geometry, by aligning its reference scan to the first run's.</summary>
internal sealed class RunAlignment<T>(FitGeometry geometry) : IDisposable
    where T : unmanaged, ILanes<T>
{
    /// <summary>Two scans of one head differ by a few percent of its brightness once they are aligned.</summary>
    private const double LargestMisfit = 0.08;

    /// <summary>Two starts that end at one pose have the same misfit. One below this share found another.</summary>
    private const double ClearlyBetter = 0.8;

    private (PoseReference<T> Reference, string Name, int Run)? _first;

    public FitGeometry Geometry => geometry;

    public VolumeFrame Frame { get; } = new(geometry);

    /// <summary>Holds the references.</summary>
    public Arena Arena { get; } = new();

    /// <summary>Whether the run has been aligned to the fit's first.</summary>
    public bool IsAligned(int run) => _first is { Run: 0 } && geometry.HasRunPose(run);

    /// <summary>Measures and records the place of a run, whose reference scan is in the workspace.</summary>
    public RunOffset Place(RunImages run, PoseReference<T> own, ScanWorkspace<T> workspace)
    {
        var (first, firstName, _) = _first ??= (own, run.First.Name, run.RunIndex);
        if (first == own)
        {
            return default;
        }

        // Between runs the head may have moved further than the estimate reaches. Its centre shows how far.
        var shift = Pose.Of(k => k < 3 && first.IsFree[k] ? own.Head.Centre[k] - first.Head.Centre[k] : 0);
        var fromRest = workspace.Estimate(first, run.Run.Placement ?? default, isOtherRun: true);
        var fromShift = workspace.Estimate(first, shift, isOtherRun: true) with { HasMoved = true };
        var fit = fromShift.Misfit < ClearlyBetter * fromRest.Misfit ? fromShift : fromRest;
        geometry.SetRunPose(run.RunIndex, fit.Pose);
        bool hasMoved = run.Run.Placement is null ? fit.HasMoved : fit.Pose != default;
        return new(hasMoved, fit.Misfit > LargestMisfit ? new(run.First.Name, firstName) : null);
    }

    public void Dispose() => Arena.Dispose();
}
