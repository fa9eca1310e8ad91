using CvMpFast.Runtime;

namespace CvMpFast.Inference;

/// <summary>Consecutive DCT coefficients of one run, few enough for one sum of <see cref="ByteScores"/>.</summary>
/// <param name="Series">The run's data.</param>
/// <param name="InverseNoise">Its 1/σ in each subsampled voxel.</param>
/// <param name="FirstWord">The word of a voxel's data that has the first of them.</param>
/// <param name="Start">That one's index among the coefficients of all runs.</param>
/// <param name="Count">How many there are.</param>
internal sealed record CoefficientBlock<T>(
    FilteredSeries<T> Series, LaneBuffer<T> InverseNoise, int FirstWord, int Start, int Count)
    where T : unmanaged, ILanes<T>
{
    public int Words => LaneBytes.Words(Count);

    /// <summary>The vectors that its weights take.</summary>
    public int PackedLength => ByteScores.Header + Words;

    /// <summary>A statistic's coefficients, with each run's cut into blocks of about one length.</summary>
    public static IEnumerable<CoefficientBlock<T>> Of(ScoreStatistic<T> statistic)
    {
        foreach (var (segment, inverseNoise) in statistic.Weights.Segments.Zip(statistic.InverseNoise))
        {
            int words = LaneBytes.Words(segment.Count), blocks = 1 + ((words - 1) / ByteScores.MostWords);
            for (int block = 0; block < blocks; block++)
            {
                int firstWord = words * block / blocks, first = LaneBytes.PerWord * firstWord;
                int end = Math.Min(LaneBytes.PerWord * (words * (block + 1) / blocks), segment.Count);
                yield return new(segment.Series, inverseNoise, firstWord, segment.Start + first, end - first);
            }
        }
    }
}
