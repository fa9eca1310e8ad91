using CvMpFast.Data;
using CvMpFast.Files.Diagnostics;
using CvMpFast.Files.Formats;

namespace CvMpFast.Files.Group;

/// <summary>
/// Whose each map is, which rows of the table are that subject's, and the map's level of a repeated measure. Ids decide
/// wherever the paths have them. Order decides only where nothing contradicts it.
/// </summary>
internal sealed class MapOwners
{
    /// <summary>So many files that each have the same few volumes are more likely people than groups.</summary>
    private const int ManyFiles = 4, FewVolumes = 12;

    private readonly List<GivenMap> _maps;
    private readonly SubjectTable? _table;
    private readonly FitLog _log;
    private readonly Dictionary<string, List<TableRow>> _rows = [];

    /// <summary>Each map's number, if the paths differ in one that does more than count them.</summary>
    private readonly string[]? _numbers;

    public MapOwners(List<GivenMap> maps, SubjectTable? table, string? within, FitLog log)
    {
        _maps = maps;
        _table = table;
        _log = log;
        _numbers = Numbers(maps);
        Subjects = ByPaths();
        Levels = new string?[maps.Count];
        if (table is not null)
        {
            Match(table);
        }

        if (within is null)
        {
            CheckVolumes();
            return;
        }

        foreach (var indices in Enumerable.Range(0, maps.Count).GroupBy(index => Subjects[index]))
        {
            string[] levels = LevelsOf([.. indices.Select(index => maps[index])], indices.Key, within);
            indices.Zip(levels).ToList().ForEach(map => Levels[map.First] = map.Second);
        }
    }

    public string[] Subjects { get; private set; }

    public string?[] Levels { get; }

    public List<TableRow> RowsOf(string subject) => _rows[subject];

    public static bool IsSession(string within) => within.ToUpperInvariant() is "SESSION" or "SES";

    private static string[]? Numbers(List<GivenMap> maps)
    {
        var all = maps.ConvertAll(map => map.Tail.Split(map.Tail.Where(letter => !char.IsAsciiDigit(letter)).ToArray())
            .Where(digits => digits != "").ToArray());
        string[]? numbers = Enumerable.Range(0, all.Min(ofMap => ofMap.Length))
            .Select(position => all.Select(ofMap => ofMap[position]).ToArray())
            .FirstOrDefault(ofMaps => ofMaps.Distinct().Count() > 1);
        return numbers?.SequenceEqual(maps.Select((_, index) => Invariant($"{index + 1}"))) == true ? null : numbers;
    }

    /// <summary>
    /// A map that names no subject is of the same one as those that differ only in their run or session.
    /// </summary>
    private string[] ByPaths()
    {
        var people = _maps.ToLookup(map => MapNames.WithoutRepeats(map.Name));

        // Where all would be one subject's, the user means each to count.
        return [.. _maps.Select(map => map.Subject
            ?? (people.Count > 1 && map.Volumes == 1 ? people[MapNames.WithoutRepeats(map.Name)].First() : map).Name)];
    }

    private void Match(SubjectTable table)
    {
        int? column = table.IdColumn ?? table.Columns.Cast<int?>().FirstOrDefault(one => HoldsIds(table, one!.Value));
        string?[] ids = column is { } known ? IdsIn(table, known) : new string?[_maps.Count];
        bool areNamed = _maps.TrueForAll(map => map.Subject is not null);
        if (ids.Contains(null) && areNamed && (table.HasParticipantIds || ids.Any(id => id is not null)))
        {
            throw table.NoRow(Subjects[Array.IndexOf(ids, null)], column!.Value);
        }

        _log.Add(FileDiagnostic.RowsMatched(table.Path, ids.Contains(null) ? null : table.Heading(column!.Value)));
        if (ids.Contains(null))
        {
            MatchInOrder(table, column, ids, areNamed);
            return;
        }

        Subjects = areNamed ? Subjects : [.. ids.Select(id => SubjectTable.SubjectOf(id!))];
        foreach (var (subject, id) in Subjects.Zip(ids))
        {
            _rows[subject] = table.Rows.FindAll(row => row[column!.Value] == id);
        }
    }

    private void MatchInOrder(SubjectTable table, int? column, string?[] ids, bool areNamed)
    {
        if (table.Rows.Count != _maps.Count)
        {
            throw new InputException(Invariant($"{table.Path}: it has {table.Rows.Count} rows under its header, but ")
                + Invariant($"there are {_maps.Count} maps. It needs a row for each, in their order, or a column ")
                + "participant_id with the ids that the maps' paths have.");
        }

        string[]? listed = column is { } known ? [.. table.Rows.Select(row => table.Id(row, known))] : null;
        int stray = Enumerable.Range(0, ids.Length).FirstOrDefault(i => ids[i] is { } id && id != listed![i], -1);
        if (stray >= 0)
        {
            throw table.Fault(table.Rows[stray], $"in their order, this row of {listed![stray]} would be that of "
                + $"{_maps[stray].Path}, which is of {ids[stray]}. Give every map its id, or put both in one order");
        }

        bool isDoubtful = (areNamed && listed is not null) || IsOrderDoubtful(listed);
        _log.Add(isDoubtful ? FileDiagnostic.OrderIsDoubtful(table.Path) : null);
        Subjects = listed is null || areNamed ? Subjects : Array.ConvertAll(listed, SubjectTable.SubjectOf);
        foreach (var rows in Subjects.Zip(table.Rows).GroupBy(map => map.First, map => map.Second))
        {
            _rows[rows.Key] = [.. rows];
        }
    }

    /// <summary>Whether the paths' numbers are the ids' in another order or, without ids, run as 1, 10, 2.</summary>
    private bool IsOrderDoubtful(string[]? ids)
    {
        if (_numbers is null)
        {
            return false;
        }

        if (ids is null)
        {
            return _numbers.SequenceEqual(_numbers.Order(StringComparer.Ordinal))
                && !_numbers.SequenceEqual(_numbers.OrderBy(number => number.TrimStart('0').Length));
        }

        string[] ofMaps = Array.ConvertAll(_numbers, MapNames.Key);
        string[] ofRows = Array.ConvertAll(ids, id => MapNames.Key(string.Concat(id.Where(char.IsAsciiDigit))));
        return ofMaps.ToHashSet().SetEquals(ofRows) && !ofMaps.SequenceEqual(ofRows);
    }

    /// <summary>
    /// Under another heading, ids have letters and digits, each map's path has one, and they tell more than a few
    /// sites apart.
    /// </summary>
    private bool HoldsIds(SubjectTable table, int column) =>
        table.Rows.TrueForAll(row => MapNames.HasLetter(row[column]) && row[column].Any(char.IsAsciiDigit))
        && (table.Rows.TrueForAll(row => MapNames.SubjectIn(row[column]) is not null)
            || (IdsIn(table, column) is var ids && !ids.Contains(null) && 4 * ids.Distinct().Count() >= ids.Length
                && ids.Distinct().Count() > ManyFiles));

    /// <summary>For each map, the one id of a column that its path has, or else null.</summary>
    private string?[] IdsIn(SubjectTable table, int column)
    {
        var ids = table.Rows.Select(row => row[column]).Distinct().Where(id => id != "")
            .Select(id => (Id: id, Label: MapNames.Label(id), Key: MapNames.Key(MapNames.Label(id)))).ToList();
        return [.. _maps.Select((map, index) =>
        {
            if (map.Subject is not null)
            {
                return table.IdOf(map.Subject, column);
            }

            // A bare number must stand in the path just as in the table, since con_0001 is no subject.
            string path = MapNames.Key(map.Tail);
            var found = ids.FindAll(id => MapNames.HasLetter(id.Label)
                ? path.Contains(id.Key, StringComparison.Ordinal)
                : id.Label == _numbers?[index]);
            return map.Volumes == 1 && found is [var only] ? only.Id : null;
        })];
    }

    /// <summary>Packages such as AFNI keep all of a person's statistics in one file.</summary>
    private void CheckVolumes()
    {
        if (_maps.Find(map => map is { Subject: not null, Volumes: > 1 }) is { } several)
        {
            throw new InputException(Invariant($"{several.Path}: it has {several.Volumes} volumes of one subject, ")
                + "where a group takes one estimate of each. Save that volume alone or, for repeated measures, give "
                + "--within.");
        }

        int volumes = _maps[0].Volumes;
        bool areAlike = volumes is > 1 and <= FewVolumes && _maps.TrueForAll(map => map.Volumes == volumes);
        bool countsEach = Subjects.Distinct().Count() == _maps.Count && _maps.Count >= ManyFiles * volumes;
        _log.Add(areAlike && countsEach ? FileDiagnostic.VolumesCountAsSubjects(volumes) : null);
    }

    /// <summary>
    /// The levels of a subject's maps: by their paths where each has one, and else in the order of its rows.
    /// </summary>
    private string[] LevelsOf(List<GivenMap> maps, string subject, string within)
    {
        if (_table?.Find(within) is not { } column)
        {
            return [.. maps.Select(map => (IsSession(within) ? MapNames.SessionIn(map.Tail) : null)
                ?? throw new InputException($"--within '{within}' names no column of a --table, which needs a row for "
                    + "each map. Without one it can be 'session', if each map's path has a ses- entity."))];
        }

        string[] listed = [.. _rows[subject].Select(row => _table.Level(row, column, subject))];
        string[] levels = [.. listed.Distinct()];
        var named = maps.ConvertAll(map => Array.FindAll(levels, level => Has(map, level)) is [var only] ? only : null);
        if (!named.Contains(null) && named.Distinct().Count() == Math.Min(maps.Count, levels.Length))
        {
            return [.. named.OfType<string>()];
        }

        return listed.Length == maps.Count ? listed : throw new InputException(
            Invariant($"{_table.Path}: {subject} has {listed.Length} rows and {maps.Count} maps, whose paths do not ")
            + $"say which '{within}' each is. Give a row for each map, in their order.");

        // A bare number is a level only behind a word that says so.
        bool Has(GivenMap map, string level) =>
            (MapNames.HasLetter(level) ? [""] : (string[])["ses", "session", within]).Any(word =>
                MapNames.Key(map.Tail).Contains(MapNames.Key($"{word} {level}"), StringComparison.Ordinal));
    }
}
