using CvMpFast.Runtime;

namespace CvMpFast.Group;

/// <summary>
/// The patterns of signs that a group's contrasts are compared with, of which the first is the real one. A subject's
/// residuals change sign together, so each keeps its own spread and its own correlation among repeated maps.
/// </summary>
internal sealed class SignFlips : IDisposable
{
    /// <summary>So many consecutive subjects are a set, whose signs are the bits of one code.</summary>
    public const int SetSize = 5, Codes = 1 << SetSize;

    private readonly Arena _arena = new();

    public SignFlips(int subjects, GroupSettings settings)
    {
        // A pattern and its opposite give the same two-sided test, so in a full list the last subject keeps its sign.
        double all = Math.Pow(2, subjects - 1);
        IsComplete = all <= settings.Permutations + 1;
        Count = (int)Math.Min(all, settings.Permutations + 1);
        Sets = (subjects + SetSize - 1) / SetSize;
        MemoryBudget.Require((long)sizeof(float) * Count * subjects, "--permutations");
        var random = new LaneRandom<Lanes128>(_arena, (ulong)settings.Seed);
        Entries = _arena.Take<int>((long)Count * Sets);
        for (int pattern = 0; pattern < Count; pattern++)
        {
            for (int subject = 0; subject < subjects; subject++)
            {
                var (set, bit) = Math.DivRem(subject, SetSize);
                Entries.Row(pattern, Sets)[set] |= (set * Codes) + (IsFlipped(pattern, subject) ? 1 << bit : 0);
            }
        }

        bool IsFlipped(int pattern, int subject) =>
            IsComplete ? ((pattern >> subject) & 1) != 0 : pattern > 0 && random.NextUniform() < 0.5f;
    }

    public int Count { get; }

    /// <summary>Whether they are all that there are.</summary>
    public bool IsComplete { get; }

    public int Sets { get; }

    /// <summary>As [pattern][set]: where the set's code is in a table of all sets' codes.</summary>
    public LaneBuffer<int> Entries { get; }

    public void Dispose() => _arena.Dispose();
}
