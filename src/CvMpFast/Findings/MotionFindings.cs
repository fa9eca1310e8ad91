namespace CvMpFast.Findings;

// How the head moved, and what that does to the maps. Distances are in millimetres.

internal sealed record MotionNotShown(string Run) : Note
{
    public override string Text => Say($"{Run}: it has too little structure to show motion, and is not realigned.");
}

/// <summary>The same, where realignment was asked for.</summary>
internal sealed record CannotRealign(string Run) : Warning("cannot-realign")
{
    public override string Text => Say(
        $"{Run}: it has too little structure to show motion, so --motion on does nothing.");
}

internal sealed record VoxelSizeUnknown(string Run) : Note
{
    public override string Text => Say($"{Run}: its voxels' size is not known, so motion takes them for 1 mm cubes.");
}

internal sealed record UnlikeRuns(string Run, string FirstRun) : Warning("unlike-runs")
{
    public override string Text => Say(
        $"{Run}: it is unlike {FirstRun} even after the best alignment, so a voxel may not be the same",
        $"tissue in both. Check that the runs are of one head and one protocol, or fit them apart.");
}

internal sealed record PlacedByHeader(string Run) : Note
{
    public override string Text => Say(
        $"{Run}: its slices lie elsewhere than the first run's, and are moved there as its header says.");
}

internal sealed record HeadLiesStill(string Run) : Note
{
    public override string Text => Say($"{Run}: the head lies still, so the scans are not resampled.");
}

internal sealed record ScansRealigned(string Run, double Largest, double MeanDisplacement, double RunOffset) : Note
{
    public override string Text => Say(
        $"{Run}: the scans are realigned. The head moves by up to {Largest:F2} mm,",
        $"with a mean framewise displacement of {MeanDisplacement:F2} mm.{Offset}");

    private string Offset =>
        RunOffset > 0 ? Say($" It starts {RunOffset:F1} mm from where it was in the first run.") : "";
}

internal sealed record VoxelsOutOfView(string Run, int Count) : Note
{
    public override string Text => Say($"{Run}: {Count} voxels leave the field of view, and are left out of the mask.");
}

internal sealed record TooMuchMotion(string Run, double MeanDisplacement, double Largest) : Warning("too-much-motion")
{
    public override string Text => Say(
        $"{Run}: there is too much motion to mend: a mean framewise displacement of {MeanDisplacement:F2} mm,",
        $"and up to {Largest:F1} mm in all. Expect missed and false calls, and consider leaving this run out.");
}

internal sealed record MotionFollowsTask(string Run, string Condition, double Share) : Warning("motion-follows-task")
{
    public override string Text => Say(
        $"{Run}: the head's motion follows the task: it explains {Share:0%} of '{Condition}'.",
        $"Activation is then hard to tell from motion. Some will be missed, and calls at edges may be false.");
}

internal sealed record ConfoundsHoldMotion(string Run) : Note
{
    public override string Text => Say(
        $"{Run}: the confounds hold motion parameters, so cvmp's own are not added to the design.");
}

internal sealed record NoRoomForMotion(string Run) : Warning("no-room-for-motion")
{
    public override string Text => Say(
        $"{Run}: the design has no room for the motion parameters, so calls at edges may be false.");
}

internal sealed record ThinSlab(string Run, int Slices) : Warning("thin-slab")
{
    public override string Text => Say(
        $"{Run}: the head moves, and {Slices} slices are too few to show how it rotates out of their plane.",
        $"Such rotations change the phase, so calls in the phase maps may be false.");
}

internal sealed record MaskedBeforeRealignment(string Run) : Warning("masked-before-realignment")
{
    public override string Text => Say(
        $"{Run}: a mask was applied to its scans, and the head moves behind that mask. Voxels at the mask's edge are",
        $"then noisy, and the poses rest on the head's inside alone. Give the files as the scanner wrote them.");
}
