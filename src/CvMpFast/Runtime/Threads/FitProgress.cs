namespace CvMpFast;

/// <summary>Where a fit has got to. It is reported on the thread that called the fit.</summary>
/// <param name="Stage">The stage's name, for people to read.</param>
/// <param name="Fraction">How much of that stage is done, from 0 to 1.</param>
public readonly record struct FitProgress(string Stage, double Fraction)
{
    /// <summary>
    /// The bytes of memory that the fit expects to need. It is 0 until the first scans have given the mask.
    /// </summary>
    public long MemoryEstimate { get; init; }
}
