namespace CvMpFast.Data;

// How the head moved, and what that does to the maps. Distances are in millimetres.
internal sealed partial record Diagnostic
{
    public static Diagnostic MotionNotShown(string run) =>
        Note($"{run}: it has too little structure to show motion, and is not realigned.");

    /// <summary>The same, where realignment was asked for.</summary>
    public static Diagnostic CannotRealign(string run) =>
        Warning("cannot-realign", $"{run}: it has too little structure to show motion, so --motion on does nothing.");

    public static Diagnostic VoxelSizeUnknown(string run) =>
        Note($"{run}: its voxels' size is not known, so motion takes them for 1 mm cubes.");

    public static Diagnostic UnlikeRuns(string run, string firstRun) => Warning(
        "unlike-runs",
        $"{run}: it is unlike {firstRun} even after the best alignment, so a voxel may not be the same",
        $"tissue in both. Check that the runs are of one head and one protocol, or fit them apart.");

    public static Diagnostic PlacedByHeader(string run) =>
        Note($"{run}: its slices lie elsewhere than the first run's, and are moved there as its header says.");

    public static Diagnostic HeadLiesStill(string run) =>
        Note($"{run}: the head lies still, so the scans are not resampled.");

    public static Diagnostic ScansRealigned(
        string run, double largest, double meanDisplacement, double runOffset) => Note(
        $"{run}: the scans are realigned. The head moves by up to {largest:F2} mm,",
        $"with a mean framewise displacement of {meanDisplacement:F2} mm.{StartOffset(runOffset)}");

    private static string StartOffset(double offset) =>
        offset > 0 ? Say($" It starts {offset:F1} mm from where it was in the first run.") : "";

    public static Diagnostic VoxelsOutOfView(string run, int count) =>
        Note($"{run}: {count} voxels leave the field of view, and are left out of the mask.");

    public static Diagnostic TooMuchMotion(string run, double meanDisplacement, double largest) => Warning(
        WarningCodes.TooMuchMotion,
        $"{run}: there is too much motion to mend: a mean framewise displacement of {meanDisplacement:F2} mm,",
        $"and up to {largest:F1} mm in all. Expect missed and false calls, and consider leaving this run out.");

    public static Diagnostic MotionFollowsTask(string run, string condition, double share) => Warning(
        WarningCodes.MotionFollowsTask,
        $"{run}: the head's motion follows the task: it explains {share:0%} of '{condition}'.",
        $"Activation is then hard to tell from motion. Some will be missed, and calls at edges may be false.");

    public static Diagnostic ConfoundsHoldMotion(string run) =>
        Note($"{run}: the confounds hold motion parameters, so cvmp's own are not added to the design.");

    public static Diagnostic NoRoomForMotion(string run) => Warning(
        "no-room-for-motion",
        $"{run}: the design has no room for the motion parameters, so calls at edges may be false.");

    public static Diagnostic ThinSlab(string run, int slices) => Warning(
        "thin-slab",
        $"{run}: the head moves, and {slices} slices are too few to show how it rotates out of their plane.",
        $"Such rotations change the phase, so calls in the phase maps may be false.");

    public static Diagnostic MaskedBeforeRealignment(string run) => Warning(
        WarningCodes.MaskedBeforeRealignment,
        $"{run}: a mask was applied to its scans, and the head moves behind that mask. Voxels at the mask's edge are",
        $"then noisy, and the poses rest on the head's inside alone. Give the files as the scanner wrote them.");
}
