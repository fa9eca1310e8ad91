namespace CvMpFast.Data;

/// <summary>The codes of the warnings that the report asks a result for.</summary>
internal static class WarningCodes
{
    public const string BadScansRemain = "bad-scans-remain";
    public const string FieldFollowsTask = "field-follows-task";
    public const string ManyBadScans = "many-bad-scans";
    public const string MaskedBeforeRealignment = "masked-before-realignment";
    public const string MotionFollowsTask = "motion-follows-task";
    public const string NoisyPhase = "noisy-phase";
    public const string SmallSlicesFollowTask = "small-slices-follow-task";
    public const string TooMuchMotion = "too-much-motion";
}
