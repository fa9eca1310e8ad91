using CvMpFast.Data;
using CvMpFast.Files.Diagnostics;
using CvMpFast.Files.Formats;

namespace CvMpFast.Files.Group;

/// <summary>
/// Whose each map is, and which rows of the table are that subject's. File names and ids decide wherever the table has
/// them. Order decides only where nothing contradicts it.
/// </summary>
internal sealed class MapOwners
{
    /// <summary>So many files that each have the same few maps are more likely people than groups or sites.</summary>
    private const int ManyPeople = 5, FewMaps = 12;

    private readonly List<GivenMap> _maps;
    private readonly FitLog _log;
    private readonly Dictionary<string, List<TableRow>> _rows = [];

    public MapOwners(List<GivenMap> maps, SubjectTable? table, FitLog log)
    {
        _maps = maps;
        _log = log;
        Subjects = ByPaths();
        if (table is not null && !TryFileNames(table) && !TryIds(table))
        {
            MatchInOrder(table);
        }
    }

    public string[] Subjects { get; private set; }

    /// <summary>Each map's own row, where the table names the files.</summary>
    public TableRow[]? NamedRows { get; private set; }

    private bool AreNamed => _maps.TrueForAll(map => map.Subject is not null);

    public List<TableRow> RowsOf(string subject) => _rows[subject];

    /// <summary>
    /// Finds several maps of one person that would count as people, as AFNI's files of statistics hold.
    /// </summary>
    public void RequireOneMapEach()
    {
        if (_maps.Find(map => map is { Subject: not null, Volumes: > 1 }) is { } several)
        {
            throw new InputException(Invariant($"{several.Path}: it has {several.Volumes} volumes of one subject, ")
                + "where a group takes one estimate of each. Save that volume alone or, for repeated measures, give "
                + "--within.");
        }

        var people = _maps.GroupBy(map => MapNames.WithoutKind(map.Tail)).Select(same => same.ToList()).ToList();
        if (people is [[var one, var other, ..] first, ..] && people.Count >= ManyPeople && first.Count <= FewMaps
            && people.TrueForAll(maps => maps.Count == first.Count) && Subjects.Distinct().Count() == _maps.Count)
        {
            _log.Add(FileDiagnostic.MapsCountAsSubjects(one.Name, other.Name));
        }
    }

    /// <summary>A map that names no subject goes with those that differ from it only in their run or session.</summary>
    private string[] ByPaths()
    {
        var people = _maps.ToLookup(map => MapNames.WithoutRepeats(map.Name));

        // Where all would be one subject's, the user means each to count.
        return [.. _maps.Select(map => map.Subject
            ?? (people.Count > 1 && map.Volumes == 1 ? people[MapNames.WithoutRepeats(map.Name)].First() : map).Name)];
    }

    /// <summary>A column may hold the end of each map's path.</summary>
    private bool TryFileNames(SubjectTable table)
    {
        string[] paths = [.. _maps.Select(map => "/" + MapNames.PathKey(Path.GetFullPath(map.Path)))];
        foreach (int column in table.Columns.Where(_ => _maps.TrueForAll(map => map.Volumes == 1)))
        {
            var cells = table.Rows.Where(row => MapNames.HasLetter(row[column]))
                .Select(row => (Row: row, End: "/" + MapNames.PathKey(row[column]))).ToList();
            var matches = paths.Select(path =>
                cells.FindAll(cell => path.EndsWith(cell.End, StringComparison.Ordinal)));
            TableRow[] rows = [.. matches.Where(found => found.Count == 1).Select(found => found[0].Row)];
            if (rows.Distinct().Count() == _maps.Count)
            {
                _log.Add(FileDiagnostic.RowsMatched(table.Path, table.Heading(column)));
                Assign(table, NamedRows = rows);
                return true;
            }
        }

        return false;
    }

    /// <summary>Under another heading than an id's, the best column tells the most people apart.</summary>
    private bool TryIds(SubjectTable table)
    {
        var columns = table.IdColumn is { } known ? [known] : table.OtherColumns;
        var (column, ids) = columns.Select(column => (Column: column, Ids: IdsIn(table, column)))
            .Where(found => !found.Ids.Contains(null))
            .Where(found => table.IdColumn is not null || found.Ids.Distinct().Count() >= ManyPeople)
            .OrderByDescending(found => found.Ids.Distinct().Count()).FirstOrDefault();
        if (ids is null)
        {
            return false;
        }

        _log.Add(FileDiagnostic.RowsMatched(table.Path, table.Heading(column)));
        Subjects = AreNamed ? Subjects : [.. ids.Select(id => SubjectTable.SubjectOf(id!))];
        foreach (var (subject, id) in Subjects.Zip(ids))
        {
            _rows[subject] = table.Rows.FindAll(row => row[column] == id);
        }

        return true;
    }

    /// <summary>For each map, the one id of a column that its path has, or else null.</summary>
    private string?[] IdsIn(SubjectTable table, int column)
    {
        var ids = table.Rows.Select(row => row[column]).Distinct().Where(id => id != "")
            .Select(id => (Id: id, Key: MapNames.Key(MapNames.Label(id)))).ToList();
        bool isIdColumn = column == table.IdColumn;
        var words = ids.FindAll(id => MapNames.HasLetter(id.Key) && (isIdColumn || id.Key.Any(char.IsDigit)));
        string?[] found = [.. _maps.Select(map =>
        {
            string path = MapNames.Key(map.Tail);
            return map.Subject is not null ? table.IdOf(map.Subject, column)
                : words.FindAll(id => path.Contains(id.Key, StringComparison.Ordinal)) is [var only] && map.Volumes == 1
                    ? only.Id
                    : null;
        })];

        // Bare numbers are ids only if the table has every map's.
        var byKey = ids.ToLookup(id => id.Key, id => id.Id);
        var numbers = Numbers(MapNames.WithoutCounters).Where(_ => isIdColumn && found.Contains(null))
            .Where(keys => keys.All(key => byKey[key].Count() == 1)).MaxBy(keys => keys.Distinct().Count());
        return numbers?.Distinct().Count() >= ManyPeople && _maps.TrueForAll(map => map.Subject is null)
            ? Array.ConvertAll(numbers, key => byKey[key].Single())
            : found;
    }

    private void MatchInOrder(SubjectTable table)
    {
        int? column = table.IdColumn;
        string?[] ids = column is { } known ? IdsIn(table, known) : new string?[_maps.Count];
        if (AreNamed && (table.HasParticipantIds || ids.Any(id => id is not null)))
        {
            throw table.NoRow(Subjects[Array.IndexOf(ids, null)], column!.Value);
        }

        if (table.Rows.Count != _maps.Count)
        {
            throw new InputException(Invariant($"{table.Path}: it has {table.Rows.Count} rows under its header, but ")
                + Invariant($"there are {_maps.Count} maps. It needs a row for each, in their order, or a column ")
                + "participant_id with the ids that the maps' paths have.");
        }

        string[]? listed = column is null ? null : [.. table.Rows.Select(row => table.Id(row, column.Value))];
        int stray = Enumerable.Range(0, ids.Length).FirstOrDefault(i => ids[i] is { } id && id != listed![i], -1);
        if (stray >= 0)
        {
            throw table.Fault(table.Rows[stray], $"in their order, this row of {listed![stray]} would be that of "
                + $"{_maps[stray].Path}, which is of {ids[stray]}. Give every map its id, or put both in one order");
        }

        bool isDoubtful = (AreNamed && listed is not null) || Numbers(MapNames.WithoutScratch).Any(Contradicts);
        _log.Add(FileDiagnostic.RowsMatched(table.Path, column: null));
        _log.Add(isDoubtful ? FileDiagnostic.OrderIsDoubtful(table.Path) : null);
        Assign(table, table.Rows);

        // The paths' numbers are the ids' in another order or, without ids, run as a shell sorts 1, 10 and 2.
        bool Contradicts(string[] numbers) => listed is null
            ? numbers.SequenceEqual(numbers.Order(StringComparer.Ordinal))
                && !numbers.SequenceEqual(numbers.OrderBy(number => number.Length))
            : listed.Select(id => MapNames.Key(string.Concat(id.Where(char.IsAsciiDigit)))).ToArray() is var ofRows
                && numbers.ToHashSet().SetEquals(ofRows) && !numbers.SequenceEqual(ofRows);
    }

    /// <summary>Gives each map a row, whose id names its subject unless its path does.</summary>
    private void Assign(SubjectTable table, IReadOnlyList<TableRow> rows)
    {
        if (table.IdColumn is { } column && (!AreNamed || NamedRows is not null))
        {
            Subjects = [.. rows.Select(row => SubjectTable.SubjectOf(table.Id(row, column)))];
        }

        foreach (var ofSubject in Subjects.Zip(rows).GroupBy(map => map.First, map => map.Second))
        {
            _rows[ofSubject.Key] = [.. ofSubject];
        }
    }

    /// <summary>For each place at which all paths have a number, and not the same: those numbers, as keys.</summary>
    private IEnumerable<string[]> Numbers(Func<string, string> kept)
    {
        var all = _maps.ConvertAll(map => map.Volumes > 1 ? [] : MapNames.Numbers(kept(map.Tail)));
        return Enumerable.Range(0, all.Min(ofMap => ofMap.Length))
            .Select(place => all.Select(ofMap => ofMap[place]).ToArray())
            .Where(ofMaps => ofMaps.Distinct().Count() > 1);
    }
}
