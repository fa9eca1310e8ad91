namespace CvMpFast.Data;

internal static class Listing
{
    /// <summary>The first few items, and how many more there are.</summary>
    public static string Some<T>(IEnumerable<T> items, int most = 8)
    {
        var all = items.ToList();
        return string.Join(", ", all.Take(most)) + (all.Count > most ? Invariant($" and {all.Count - most} more") : "");
    }
}
