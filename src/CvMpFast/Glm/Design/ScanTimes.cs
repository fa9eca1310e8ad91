using CvMpFast.Data;

namespace CvMpFast.Glm;

/// <summary>
/// When a run's scans were taken. Of those that the file has stored, a count from the first on are kept. The interval
/// is the repetition time, and the start is the time of the first kept scan, both in seconds.
/// </summary>
internal readonly record struct ScanTimes(int Stored, int First, int Count, double? Interval, double Start)
{
    public static ScanTimes Of(Run run, int scans, FitSettings given)
    {
        double? interval = given.RepetitionTime ?? run.RepetitionTime;
        if (interval is not (null or (> 0 and < Limits.LongestRepetitionTime)) || !double.IsFinite(run.StartTime))
        {
            throw new InputException(
                Invariant($"{run.First.Name}: a TR of {interval} s with a start time of {run.StartTime} s ")
                + "cannot be right. Give the TR in seconds with --tr.");
        }

        double start = (given.SliceTimeReference * interval) ?? run.StartTime;
        return new(run.First.Scans, given.DropFirst, scans, interval, start + (given.DropFirst * interval ?? 0));
    }

    /// <summary>The kept part of a column that has a value for each stored scan, or for each kept one.</summary>
    public double[] Kept(IReadOnlyList<double> values, string source)
    {
        if (values.Count != Stored && values.Count != Count)
        {
            throw new InputException(
                Invariant($"{source}: it has {values.Count} rows, but the run has {Stored} scans."));
        }

        return [.. values.Skip(values.Count == Stored ? First : 0).Take(Count)];
    }
}
