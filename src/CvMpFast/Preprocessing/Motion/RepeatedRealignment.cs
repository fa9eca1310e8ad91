using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Preprocessing;

/// <summary>Realigns a later echo of a run by the motion that its first echo has shown.</summary>
internal sealed class RepeatedRealignment<T>(
    RunImages images, HeadMotion motion, VolumeFrame frame, ResolvedSettings settings)
    : Realignment<T>(images, frame, settings)
    where T : unmanaged, ILanes<T>
{
    public override Resampling Plan => motion.Resampling;

    protected override int ReferenceScan => motion.ReferenceScan;

    public override bool Begin(RunBatch first) => motion.IsResampled;

    protected override Pose PoseOf(int scan) => motion.Poses[scan];
}
