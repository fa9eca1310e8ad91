namespace CvMpFast.Inference;

/// <summary>
/// The shams' peak statistics, with all of a contrast's searches as one family. Each search is measured from what a
/// fifth of its shams reach, so that one with much noise takes little from the others. A sham or a region then has one
/// statistic: the highest that it has in any search. A region's p is
///     (1 + the shams that reach its statistic) / (1 + all shams).
/// The test steps down, as Westfall and Young's does. The highest <see cref="StepDownSet"/> meets the shams everywhere.
/// Each lower one, and each region, meets them only outside the higher sets, and its p is at least theirs.
/// </summary>
internal sealed class NullDistribution
{
    private const double UsualQuantile = 0.8;

    /// <summary>Wald's test stops at this likelihood ratio, or its inverse.</summary>
    private const double DecisiveOdds = 2000;

    /// <summary>What each search's statistics are lowered by.</summary>
    private readonly float[] _offsets;

    /// <summary>From the highest set down. The last has only the voxels that always stay.</summary>
    private readonly List<Step> _steps = [];

    private readonly int _shams;

    public NullDistribution(IReadOnlyList<(StepDownSet[] Sets, float Penalty)> searches)
    {
        _shams = searches[0].Sets[0].ShamPeaks.Count;
        float[] usual = [.. searches.Select(search =>
            Numbers.Select<float>([.. search.Sets[0].ShamPeaks], (int)(UsualQuantile * _shams)))];
        _offsets = [.. searches.Select((search, i) => usual[i] - usual[0] + search.Penalty)];
        var sets = searches.SelectMany((search, i) => search.Sets.Select(set => (Set: set, Offset: _offsets[i])));
        float[] peaks = [.. Enumerable.Repeat(float.NegativeInfinity, _shams)];
        foreach (var equal in sets.GroupBy(entry => entry.Set.RealPeak - entry.Offset).OrderBy(equal => equal.Key))
        {
            foreach (var (set, offset) in equal)
            {
                peaks = [.. peaks.Select((peak, sham) => Math.Max(peak, set.ShamPeaks[sham] - offset))];
            }

            _steps.Insert(0, new(equal.Key, peaks));
        }
    }

    /// <summary>Each sham's peak outside the sets that pass at this level, in ascending order.</summary>
    public float[] ShamStatistics(double alpha) =>
        [.. (_steps.Find(step => P(step.RealPeak) > alpha) ?? _steps[^1]).ShamPeaks.Order()];

    public float StatisticOf(PartRegion region) =>
        region.Peaks.Select((peak, width) => peak - _offsets[(region.Part * region.Peaks.Length) + width]).Max();

    public double P(float statistic) => (1.0 + Reaching(statistic)) / (1 + _shams);

    /// <summary>
    /// Whether more shams would hardly change which side of α a statistic is on. This is Wald's sequential test
    /// between a p of α/2 and one of 2α.
    /// </summary>
    public bool Settles(float statistic, double alpha)
    {
        double low = alpha / 2, high = Math.Min(2 * alpha, (1 + alpha) / 2);
        int reaching = Reaching(statistic);
        double logRatio = (reaching * Math.Log(high / low)) + ((_shams - reaching) * Math.Log((1 - high) / (1 - low)));
        return Math.Abs(logRatio) > Math.Log(DecisiveOdds);
    }

    private int Reaching(float statistic)
    {
        int first = _steps.FindIndex(step => step.RealPeak <= statistic);
        return _steps.Take(first).Select(step => step.ReachingItself).Append(_steps[first].Reaching(statistic)).Max();
    }

    /// <summary>The real peak of one set, and each sham's peak in that set and all lower ones.</summary>
    private sealed record Step(float RealPeak, float[] ShamPeaks)
    {
        public int ReachingItself { get; } = ShamPeaks.Count(peak => peak >= RealPeak);

        public int Reaching(float statistic) => ShamPeaks.Count(peak => peak >= statistic);
    }
}
