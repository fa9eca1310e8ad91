namespace CvMpFast.Inference;

/// <summary>
/// Joins a contrast's searches into one family. Each search's heights are measured from what a fifth of its shams
/// reach, so that one with much noise takes little from the others. A sham or a region then has one height: the highest
/// that it has in any search. A region's p is the share of shams, counting the contrast as one, that reach its height.
/// The test steps down, as Westfall and Young's does. The highest <see cref="PointSet"/> meets the shams everywhere.
/// Each lower one, and each region, meets them only outside the higher sets, and its p is at least theirs.
/// </summary>
internal sealed class ShamPeaks
{
    private const double UsualQuantile = 0.8;

    /// <summary>What each search's heights are lowered by. The first search's are left as they are.</summary>
    private readonly float[] _offsets;

    /// <summary>From the highest set down. The last has only the points that always stay.</summary>
    private readonly List<Step> _steps = [];

    /// <param name="searches">Each search's sets, and what its heights are lowered by besides.</param>
    public ShamPeaks(IReadOnlyList<(PointSet[] Sets, float Handicap)> searches)
    {
        Count = searches[0].Sets[0].Peaks.Count;
        float[] usual = [.. searches.Select(own =>
            Numbers.Select<float>([.. own.Sets[0].Peaks], (int)(UsualQuantile * Count)))];
        _offsets = [.. searches.Select((own, i) => usual[i] - usual[0] + own.Handicap)];
        var sets = searches.Zip(_offsets)
            .SelectMany(own => own.First.Sets.Select(set => (Set: set, Offset: own.Second)));
        float[] heights = [.. Enumerable.Repeat(float.NegativeInfinity, Count)];
        foreach (var equal in sets.GroupBy(own => own.Set.RealHeight - own.Offset).OrderBy(equal => equal.Key))
        {
            heights = [.. heights];
            foreach (var (set, offset) in equal)
            {
                for (int sham = 0; sham < heights.Length; sham++)
                {
                    heights[sham] = Math.Max(heights[sham], set.Peaks[sham] - offset);
                }
            }

            _steps.Insert(0, new(equal.Key, heights));
        }
    }

    /// <summary>How many shams there are.</summary>
    public int Count { get; }

    /// <summary>Each sham's height outside the sets that pass at this level, in ascending order.</summary>
    public float[] Heights(double level) =>
        [.. (_steps.Find(step => P(step.RealHeight) > level) ?? _steps[^1]).Heights.Order()];

    public float HeightOf(PartRegion region) =>
        region.Peaks.Select((peak, scale) => peak - _offsets[(region.Part * region.Peaks.Length) + scale]).Max();

    public double P(float height) => (1.0 + Reaching(height)) / (1 + Count);

    /// <summary>
    /// Whether more shams would hardly change the verdict on a height. This is Wald's sequential test between a p of
    /// half the level and one of twice the level.
    /// </summary>
    public bool Settles(float height, double level)
    {
        const double odds = 2000;
        double low = level / 2, high = Math.Min(2 * level, (1 + level) / 2);
        int reaching = Reaching(height);
        double logRatio =
            (reaching * Math.Log(high / low)) + ((Count - reaching) * Math.Log((1 - high) / (1 - low)));
        return Math.Abs(logRatio) > Math.Log(odds);
    }

    private int Reaching(float height)
    {
        int own = _steps.FindIndex(step => step.RealHeight <= height);
        return _steps.Take(own).Select(higher => higher.ReachingItself).Append(_steps[own].Reaching(height)).Max();
    }

    /// <param name="RealHeight">The real peak of one set.</param>
    /// <param name="Heights">Each sham's height in that set and all lower ones.</param>
    private sealed record Step(float RealHeight, float[] Heights)
    {
        public int ReachingItself { get; } = AtLeast(Heights, RealHeight);

        public int Reaching(float height) => AtLeast(Heights, height);

        private static int AtLeast(float[] heights, float least)
        {
            int count = 0;
            foreach (float height in heights)
            {
                count += height >= least ? 1 : 0;
            }

            return count;
        }
    }
}
