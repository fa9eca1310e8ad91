using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Preprocessing;

/// <summary>Whether the head clearly lies elsewhere than in the first run, and a warning if no pose fits.</summary>
internal readonly record struct RunOffset(bool HasMoved, Diagnostic? Mismatch);

/// <summary>Finds each run's pose in the fit's geometry, by aligning its reference scan to the first run's.</summary>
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

    public Arena ReferenceArena { get; } = new();

    public bool IsAlignedToFirstRun(int run) => _first is { Run: 0 } && geometry.HasRunPose(run);

    /// <summary>Measures and records the pose of a run, whose reference scan is in the workspace.</summary>
    public RunOffset Align(RunImages run, PoseReference<T> reference, ScanWorkspace<T> workspace)
    {
        var (first, firstName, _) = _first ??= (reference, run.First.Name, run.RunIndex);
        if (first == reference)
        {
            return default;
        }

        // Between runs the head may have moved further than the estimate reaches. Its centre shows how far.
        var shift = Pose.Of(k => k < 3 && first.IsFree[k] ? reference.Head.Centre[k] - first.Head.Centre[k] : 0);
        var fromRest = workspace.Estimate(first, run.Run.Placement ?? default, isOtherRun: true);
        var fromShift = workspace.Estimate(first, shift, isOtherRun: true) with { HasMoved = true };
        var fit = fromShift.Misfit < ClearlyBetter * fromRest.Misfit ? fromShift : fromRest;
        geometry.SetRunPose(run.RunIndex, fit.Pose);
        bool hasMoved = run.Run.Placement is null ? fit.HasMoved : fit.Pose != default;
        return new(hasMoved, fit.Misfit > LargestMisfit ? Diagnostic.UnlikeRuns(run.First.Name, firstName) : null);
    }

    public void Dispose() => ReferenceArena.Dispose();
}
