using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Preprocessing;

/// <summary>The whole volumes and the scratch space that one worker needs to realign a scan.</summary>
internal sealed class ScanWorkspace<T>(Arena arena, VolumeFrame frame)
    where T : unmanaged, ILanes<T>
{
    /// <summary>About how many volumes of floats that is.</summary>
    public const int Volumes = 4;

    private (PoseReference<T> Reference, PoseEstimator<T> Estimator)? _last;

    /// <summary>The scan's magnitude, and later its real part.</summary>
    public Volume First { get; } = new(arena, frame.Size);

    /// <summary>The scan's phase, and later its imaginary part.</summary>
    public Volume Second => field ??= new(arena, frame.Size);

    public Smoother<T> Smoother => field ??= new(arena, frame);

    private Resampler<T> Resampler => field ??= new(arena, frame.Size, strides: new(1, 1, 1));

    private Volume Resampled => field ??= Resampler.NewTarget(arena, planes: 1);

    /// <summary>Where a voxel of a plane is in the result of <see cref="ResampledPlane"/>.</summary>
    public int ResampledIndexOf(int x, int y) => Resampled.IndexOf(y, x, 0);

    /// <summary>The pose of the scan in <see cref="First"/>.</summary>
    public PoseFit Estimate(PoseReference<T> reference, Pose start, bool isOtherRun = false)
    {
        if (_last?.Reference != reference)
        {
            _last = (reference, new(arena, reference, Smoother));
        }

        return _last.Value.Estimator.Estimate(First, start, isOtherRun);
    }

    /// <summary>Starts to move a volume back by a pose, which uses the volume up.</summary>
    public void StartResampling(Volume volume, Pose pose, AxisKernel kernel) =>
        Resampler.Start(volume, frame.InVoxels(pose.ToMap()), [kernel, kernel, kernel], volume);

    /// <summary>The wanted part of one plane of that volume, once. The result holds until the next call.</summary>
    public LaneBuffer<float> ResampledPlane(Volume volume, Box wanted)
    {
        Resampler.FinishPlane(volume, wanted, Resampled.Values);
        return Resampled.Values;
    }

    /// <summary>A whole image on its own grid, moved back by a pose.</summary>
    public float[] Resample(float[] image, Pose pose, AxisKernel kernel)
    {
        for (int voxel = 0; voxel < frame.Grid.Voxels; voxel++)
        {
            var (x, y, z) = frame.PositionOf(voxel);
            First.Row(y, z)[x] = image[voxel];
        }

        StartResampling(First, pose, kernel);
        var moved = new float[image.Length];
        for (int z = 0; z < frame.Size.Z; z++)
        {
            var plane = ResampledPlane(First, Resampler.WholePlane(z));
            for (int i = 0; i < frame.Size.X * frame.Size.Y; i++)
            {
                var (y, x) = Math.DivRem(i, frame.Size.X);
                moved[frame.VoxelAt(x, y, z)] = plane[ResampledIndexOf(x, y)];
            }
        }

        return moved;
    }
}
