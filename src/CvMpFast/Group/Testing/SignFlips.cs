using CvMpFast.Runtime;

namespace CvMpFast.Group;

/// <summary>
/// The patterns of signs that a group's contrasts are compared with, of which the first is the real one. A subject's
/// residuals change sign together, so each keeps its own spread and its own correlation among repeated maps.
/// </summary>
internal sealed class SignFlips
{
    /// <summary>So many consecutive subjects are a set, whose signs are the bits of one code.</summary>
    public const int SetSize = 5;

    public SignFlips(int subjects, GroupSettings settings)
    {
        // A pattern and its opposite give the same two-sided test, so in a full list the last subject keeps its sign.
        double all = Math.Pow(2, subjects - 1);
        IsComplete = all <= settings.Permutations + 1;
        Count = (int)Math.Min(all, settings.Permutations + 1);
        Sets = (subjects + SetSize - 1) / SetSize;
        MemoryBudget.Require((long)sizeof(float) * Count * subjects, "--permutations");
        using var arena = new Arena();
        var random = new LaneRandom<Lanes128>(arena, (ulong)settings.Seed);
        Codes = new byte[(long)Count * Sets];
        for (int pattern = 1; pattern < Count; pattern++)
        {
            for (int subject = 0; subject < subjects; subject++)
            {
                bool isFlipped = IsComplete ? ((pattern >> subject) & 1) != 0 : random.NextUniform() < 0.5f;
                Codes[(pattern * Sets) + (subject / SetSize)] |= (byte)(isFlipped ? 1 << (subject % SetSize) : 0);
            }
        }
    }

    public int Count { get; }

    /// <summary>Whether they are all that there are.</summary>
    public bool IsComplete { get; }

    public int Sets { get; }

    /// <summary>As [pattern][set].</summary>
    public byte[] Codes { get; }
}
