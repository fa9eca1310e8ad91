namespace CvMpFast.Files.Formats;

/// <summary>NIfTI's codes for what a map's values mean, from which viewers take their thresholds and colours.</summary>
internal enum Intent
{
    None = 0,
    ZScore = 5,

    /// <summary>NIfTI has no code for a posterior probability, and its p-value means the opposite.</summary>
    Estimate = 1001,
    Label = 1002,
    Vector = 1007,
}
