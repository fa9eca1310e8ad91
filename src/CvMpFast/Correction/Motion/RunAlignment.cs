using CvMpFast.Findings;
using CvMpFast.Simd;
using CvMpFast.Space;

namespace CvMpFast.Correction.Motion;

/// <summary>What the runs of a fit share in motion correction: the frame, and the first run's reference scan.</summary>
internal sealed class RunAlignment<T>(VolumeFrame frame, FitLog log) : IDisposable
    where T : unmanaged, ILanes<T>
{
    /// <summary>Two scans of one head differ by a few percent of its brightness once they are aligned.</summary>
    private const double LargestMisfit = 0.08;

    private (PoseReference<T> Reference, string Name)? _first;

    public VolumeFrame Frame => frame;

    /// <summary>Holds the references.</summary>
    public Arena Arena { get; } = new();

    /// <summary>The pose of a run's reference scan, which the workspace holds, against the first run's.</summary>
    public PoseFit Align(PoseReference<T> own, ScanWorkspace<T> workspace, string name)
    {
        var (first, firstName) = _first ??= (own, name);
        if (first == own)
        {
            return default;
        }

        // Between runs the head may have moved further than the estimate reaches. Its centre shows how far.
        var fit = workspace.Estimate(first, default);
        var shift = Pose.Of(k => k < 3 && first.IsFree[k] ? own.Centre[k] - first.Centre[k] : 0);
        if (workspace.Estimate(first, shift) is var shifted && shifted.Misfit < 0.8 * fit.Misfit)
        {
            fit = shifted with { HasMoved = true };
        }

        if (fit.Misfit > LargestMisfit)
        {
            log.Warn(
                $"{name}: it is unlike {firstName} even after the best alignment, so a voxel may not be the same",
                $"tissue in both. Check that the runs are of one head and one protocol, or fit them apart.");
        }

        return fit;
    }

    public void Dispose() => Arena.Dispose();
}
