using CvMpFast.Data;
using CvMpFast.Files.Diagnostics;

namespace CvMpFast.Files.Group;

/// <summary>
/// Each map's level of the repeated measure <paramref name="within"/>: that of the row which names the file, that which
/// its path names, or else those of its subject's rows in their order.
/// </summary>
internal sealed class MapLevels(List<GivenMap> maps, MapOwners owners, string within, FitLog log)
{
    public static bool IsSession(string within) => within.ToUpperInvariant() is "SESSION" or "SES";

    public string[] In(SubjectTable? table)
    {
        if (table?.Find(within) is not { } column)
        {
            return [.. maps.Select(map => (IsSession(within) ? MapNames.SessionIn(map.Tail) : null)
                ?? throw new InputException($"--within '{within}' names no column of a --table, which needs a row for "
                    + "each map. Without one it can be 'session', if each map's path has a ses- entity."))];
        }

        if (owners.NamedRows is { } rows)
        {
            return [.. rows.Zip(owners.Subjects, (row, subject) => table.Level(row, column, subject))];
        }

        var levels = new string[maps.Count];
        var inOrder = new List<(GivenMap Map, int Position, string Level)>();
        foreach (var indices in Enumerable.Range(0, maps.Count).GroupBy(index => owners.Subjects[index]))
        {
            string[] listed = [.. owners.RowsOf(indices.Key).Select(row => table.Level(row, column, indices.Key))];
            string?[] named = [.. indices.Select(index => LevelIn(maps[index], listed))];
            bool areNamed = !named.Contains(null)
                && named.Distinct().Count() == Math.Min(named.Length, listed.Distinct().Count());
            bool contradicts = named.Distinct().Count() > 1
                && named.Zip(listed).Any(map => map.First is not null && map.First != map.Second);
            if (!areNamed && (listed.Length != named.Length || contradicts))
            {
                throw new InputException($"{table.Path}: the paths of {indices.Key} do not say which '{within}' each "
                    + $"map is, and its rows ({Listing.Some(listed)}) do not fit them in order. Give the table a "
                    + "column of the files' names.");
            }

            foreach (var (position, index) in indices.Index())
            {
                levels[index] = areNamed ? named[position]! : listed[position];
                inOrder.AddRange(areNamed || maps[index].Volumes > 1 ? [] : [(maps[index], position, levels[index])]);
            }
        }

        Tell(inOrder);
        return levels;
    }

    /// <summary>The longest level that a path has. A bare number is one only behind a word that says so.</summary>
    private string? LevelIn(GivenMap map, string[] levels)
    {
        string path = MapNames.Key(map.Tail);
        return levels.OrderByDescending(level => level.Length).FirstOrDefault(level =>
            (MapNames.HasLetter(level) ? [""] : (string[])["ses", "session", within])
                .Any(word => path.Contains(MapNames.Key($"{word} {level}"), StringComparison.Ordinal)));
    }

    /// <summary>
    /// A shell sorts words, which a table seldom does. So order is doubtful where a subject's paths differ in words, or
    /// where not all subjects' rows have one order.
    /// </summary>
    private void Tell(List<(GivenMap Map, int Position, string Level)> inOrder)
    {
        if (inOrder is [var first, var second, ..] && MapNames.WithoutScratch(first.Map.Tail) == first.Map.Tail)
        {
            bool isDoubtful = !first.Map.Tail.Where(char.IsLetter).SequenceEqual(second.Map.Tail.Where(char.IsLetter))
                || inOrder.DistinctBy(map => (map.Position, map.Level)).Count() > inOrder.Max(map => map.Position) + 1;
            log.Add(FileDiagnostic.LevelsGoByOrder(within, first.Map.Name, first.Level, isDoubtful));
        }
    }
}
