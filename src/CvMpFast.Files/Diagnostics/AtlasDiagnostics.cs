using CvMpFast.Data;
using static CvMpFast.Data.Diagnostic;

namespace CvMpFast.Files.Diagnostics;

internal static partial class FileDiagnostic
{
    /// <summary>Where there is no <paramref name="table"/>, <paramref name="expected"/> is where to put it.</summary>
    public static Diagnostic AtlasLacksNames(string atlas, string? table, string expected, IReadOnlyList<int> labels)
    {
        string text = table is null
            ? $"{atlas}: its labels are given as numbers. For names, write {expected} with the columns index and name."
            : $"{table}: it has no name for the labels {Listing.Some(labels)}, so those are given as numbers.";
        return Warning("atlas-lacks-names", $"{text}");
    }
}
