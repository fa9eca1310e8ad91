using CvMpFast.Runtime;

namespace CvMpFast.Inference;

/// <summary>Consecutive coefficients of one run, few enough for one sum of <see cref="ByteScores"/>.</summary>
/// <param name="Series">The run's data.</param>
/// <param name="Precisions">Its 1/σ at each point.</param>
/// <param name="FirstWord">The word of a point's data that has the first of them.</param>
/// <param name="Start">That one's place among the coefficients of all runs.</param>
/// <param name="Count">How many there are.</param>
internal sealed record Stretch<T>(BandSeries<T> Series, LaneBuffer<T> Precisions, int FirstWord, int Start, int Count)
    where T : unmanaged, ILanes<T>
{
    public int Words => LaneBytes.Groups(Count);

    /// <summary>The vectors that its weights take.</summary>
    public int PackedLength => ByteScores.Header + Words;

    /// <summary>A run whose first coefficient is at <paramref name="start"/>, in pieces of about one length.</summary>
    public static IEnumerable<Stretch<T>> Of(BandSeries<T> series, LaneBuffer<T> precisions, int start)
    {
        int words = LaneBytes.Groups(series.Band.Count), pieces = 1 + ((words - 1) / ByteScores.MostWords);
        for (int piece = 0; piece < pieces; piece++)
        {
            int firstWord = words * piece / pieces, first = LaneBytes.PerWord * firstWord;
            int end = Math.Min(LaneBytes.PerWord * (words * (piece + 1) / pieces), series.Band.Count);
            yield return new(series, precisions, firstWord, start + first, end - first);
        }
    }
}
