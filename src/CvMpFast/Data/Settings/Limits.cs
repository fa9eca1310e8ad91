namespace CvMpFast.Data;

internal static class Limits
{
    public const int MostScans = 100_000;

    /// <summary>In seconds. A longer repetition time is taken for one in the wrong unit.</summary>
    public const double LongestRepetitionTime = 100;
}
