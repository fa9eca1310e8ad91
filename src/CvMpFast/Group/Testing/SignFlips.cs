using CvMpFast.Runtime;

namespace CvMpFast.Group;

/// <summary>
/// The patterns of signs that a group's contrasts are compared with, of which the first is the real one. A subject's
/// residuals change sign together, so each keeps its own spread and its own correlation among repeated maps.
/// </summary>
internal sealed class SignFlips : IDisposable
{
    /// <summary>The patterns that are applied together. Their products stay in the first cache.</summary>
    public const int Batch = 64;

    private readonly Arena _arena = new();

    public SignFlips(int subjects, GroupSettings settings)
    {
        // A pattern and its opposite give the same two-sided test, so in a full list the last subject keeps its sign.
        double all = Math.Pow(2, subjects - 1);
        IsComplete = all <= settings.Permutations + 1;
        Count = (int)Math.Min(all, settings.Permutations + 1);
        MemoryBudget.Require((long)sizeof(float) * Count * subjects, "--permutations");
        var random = new LaneRandom<Lanes128>(_arena, (ulong)settings.Seed);
        Batches = [.. Enumerable.Range(0, Count).Chunk(Batch).Select(batch =>
            new LaneMatrix(_arena, batch.Length, subjects, (row, subject) => IsFlipped(batch[row], subject) ? -1 : 1))];

        bool IsFlipped(int pattern, int subject) =>
            IsComplete ? ((pattern >> subject) & 1) != 0 : pattern > 0 && random.NextUniform() < 0.5f;
    }

    public int Count { get; }

    /// <summary>Whether they are all that there are.</summary>
    public bool IsComplete { get; }

    /// <summary>The signs, with a row for each pattern and a column for each subject.</summary>
    public LaneMatrix[] Batches { get; }

    public void Dispose() => _arena.Dispose();
}
