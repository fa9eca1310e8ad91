namespace CvMpFast;

/// <summary>Collects what a fit has to tell its user: the guesses that it made, and what looked wrong.</summary>
internal sealed class FitLog
{
    public List<string> Notes { get; } = [];

    public List<string> Warnings { get; } = [];

    /// <summary>Adds a note. A long one may be given in pieces, which are joined with spaces.</summary>
    public void Note(params FormattableString[] pieces) => AddOnce(Notes, string.Join(' ', pieces.Select(Invariant)));

    /// <summary>Adds a warning. A long one may be given in pieces, which are joined with spaces.</summary>
    public void Warn(params FormattableString[] pieces) =>
        AddOnce(Warnings, string.Join(' ', pieces.Select(Invariant)));

    /// <summary>The first few items, for a message.</summary>
    public static string Some<T>(IEnumerable<T> items, int most = 8)
    {
        var all = items.ToList();
        return string.Join(", ", all.Take(most)) + (all.Count > most ? Invariant($" and {all.Count - most} more") : "");
    }

    private static void AddOnce(List<string> lines, string line)
    {
        if (!lines.Contains(line))
        {
            lines.Add(line);
        }
    }
}
