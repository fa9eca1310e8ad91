using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Preprocessing;

/// <summary>Resamples by poses that are known: those of the run's first echo, or that of its header.</summary>
internal sealed class RepeatedRealignment<T>(
    RunImages images, HeadMotion motion, VolumeFrame frame, ResolvedSettings settings)
    : Realignment<T>(images, frame, settings)
    where T : unmanaged, ILanes<T>
{
    public override Resampling Resampling => motion.Resampling;

    protected override int ReferenceScan => motion.ReferenceScan;

    public override bool TryBegin(RunBatch first) => true;

    protected override Pose PoseOf(int scan) => motion.Poses[scan];
}
