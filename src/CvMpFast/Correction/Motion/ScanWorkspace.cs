using CvMpFast.Simd;
using CvMpFast.Space;

namespace CvMpFast.Correction.Motion;

/// <summary>The whole volumes and the scratch space that one worker needs to realign a scan.</summary>
internal sealed class ScanWorkspace<T>(Arena arena, VolumeFrame frame)
    where T : unmanaged, ILanes<T>
{
    /// <summary>About how many volumes of floats that is.</summary>
    public const int Volumes = 6;

    private (PoseReference<T> Reference, PoseEstimator<T> Estimator)? _last;

    /// <summary>The scan's magnitude, and later its real part.</summary>
    public Volume First { get; } = new(arena, frame.Size);

    /// <summary>The scan's phase, and later its imaginary part.</summary>
    public Volume Second => field ??= new(arena, frame.Size);

    public Smoother<T> Smoother => field ??= new(arena, frame);

    private Resampler<T> Resampler => field ??= new(arena, frame.Size, strides: new(1, 1, 1));

    private Volume Resampled => field ??= Resampler.NewTarget(arena);

    /// <summary>Where a voxel of the image is in the result of <see cref="Resample"/>.</summary>
    public int ResampledIndexOf(int voxel)
    {
        var (x, y, z) = frame.PlaceOf(voxel);
        return Resampled.IndexOf(y, x, z);
    }

    /// <summary>The pose of the scan in <see cref="First"/>.</summary>
    public PoseFit Estimate(PoseReference<T> reference, Pose start, bool isOtherRun = false)
    {
        if (_last?.Reference != reference)
        {
            _last = (reference, new(arena, reference, Smoother));
        }

        return _last.Value.Estimator.Estimate(First, start, isOtherRun);
    }

    /// <summary>A volume moved back by a pose. The result holds until the next call.</summary>
    public LaneBuffer<float> Resample(Volume volume, Pose pose, AxisKernel kernel)
    {
        Resampler.Resample(volume, frame.InVoxels(pose.ToMap()), [kernel, kernel, kernel], Resampled);
        return Resampled.Values;
    }
}
