using CvMpFast.Findings;

namespace CvMpFast.Files.Findings;

/// <summary>
/// <paramref name="Table"/> is null if there is none, and <paramref name="Expected"/> is where to put it.
/// </summary>
internal sealed record AtlasLacksNames(string Atlas, string? Table, string Expected, IReadOnlyList<int> Labels)
    : Warning("atlas-lacks-names")
{
    public override string Text => Table is null
        ? Say($"{Atlas}: its labels are given as numbers. For names, write {Expected} with the columns index and name.")
        : Say($"{Table}: it has no name for the labels {Listing.Some(Labels)}, so those are given as numbers.");
}
