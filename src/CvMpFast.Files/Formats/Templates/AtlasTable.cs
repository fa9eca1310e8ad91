using System.Text.RegularExpressions;

namespace CvMpFast.Files.Formats;

/// <summary>Reads the names of an atlas's labels from a table, in any of the layouts that atlases come with.</summary>
internal static partial class AtlasTable
{
    private static readonly string[] IndexColumns = ["index", "id", "value", "roi", "number", "labelid", "label"];
    private static readonly string[] NameColumns =
        ["name", "labelname", "roiname", "regionname", "region", "label", "abbreviation"];

    public static bool IsBackground(string name) => Background().IsMatch(name);

    public static Dictionary<int, string> Read(Table table, HashSet<int> labels)
    {
        var names = new Dictionary<int, string>();
        foreach (var (row, label, name) in UnderHeader(table) ?? LabelsFirst(table) ?? LabelsLast(table, labels)
            ?? OnePerLine(table, labels.Max()))
        {
            if (name != "" && !names.TryAdd(label, name))
            {
                throw table.Fault(row, Invariant($"the label {label} has a second name"));
            }
        }

        return names;
    }

    /// <summary>As in BIDS.</summary>
    private static List<Entry>? UnderHeader(Table table)
    {
        // A column of labels that count up by one looks like the rows' own numbers.
        foreach (var rows in (List<TableRow>[])[table.Rows, table.RowsAsWritten])
        {
            var header = rows.Take(4).FirstOrDefault(row => row.Cells.Length > 1 && Column(row, NameColumns) >= 0);
            int name = header is null ? -1 : Column(header, NameColumns);
            int index = header is null ? -1 : Column(header, IndexColumns, except: name);
            var labelled = rows.FindAll(row => index >= 0 && Index(row[index]) is not null);
            if (labelled.Count > 0 && header![index] != "" && !(table.IsSplitAtSpaces && rows.Any(IsWider)))
            {
                return labelled.ConvertAll(row => new Entry(row, Index(row[index])!.Value, row[name]));
            }

            bool IsWider(TableRow row) => row.Line > header.Line && row.Cells.Length > header.Cells.Length;
        }

        return null;
    }

    /// <summary>
    /// Rows that start with the label. MRIcron puts a code after the name, FreeSurfer a colour, ITK-SNAP a colour
    /// before it, and Workbench the name on the line above.
    /// </summary>
    private static List<Entry>? LabelsFirst(Table table)
    {
        var rows = table.RowsAsWritten;
        var named = rows.Index().Where(row => Index(row.Item[0]) is not null && row.Item.Cells.Length > 1)
            .Select(row => (Row: row.Item, Words: Words(row.Item.Cells[1..], rows[Math.Max(row.Index - 1, 0)])))
            .ToList();
        if (named.Count == 0)
        {
            return null;
        }

        // Numbers that end every name are a colour or a code, unless the names differ in nothing else.
        int ending = named.Min(row => row.Words[1..].Reverse().TakeWhile(NumberText.IsNumber).Count());
        int cut = ((int[])[4, 3, 1]).FirstOrDefault(count => count <= ending
            && (Names(count).Distinct().Count() == named.Count || (count > 1 && count == ending && ending > 3)));
        return [.. named.Zip(Names(cut), (row, name) => new Entry(row.Row, Index(row.Row[0])!.Value, name))];

        IEnumerable<string> Names(int without) => named.Select(row => string.Join(' ', row.Words[..^without]));

        string[] Words(string[] cells, TableRow above)
        {
            int numbers = cells.TakeWhile(NumberText.IsNumber).Count();
            string[] words = numbers < 3 ? cells : numbers < cells.Length ? cells[numbers..]
                : Index(above[0]) is null ? [string.Join(' ', above.Cells)] : [""];
            return table.IsSplitAtSpaces ? words : [words[0]];
        }
    }

    /// <summary>SPM's AAL has an abbreviation, the name and then the label.</summary>
    private static List<Entry>? LabelsLast(Table table, HashSet<int> labels)
    {
        List<Entry> entries = [.. table.Rows.Where(row => row.Cells.Length > 1 && Index(row.Cells[^1]) is not null)
            .Select(row => new Entry(row, Index(row.Cells[^1])!.Value,
                table.IsSplitAtSpaces ? string.Join(' ', row.Cells[..^1]) : row.Cells[^2]))];
        bool areDistinct = entries.DistinctBy(entry => entry.Name).Count() == entries.Count;
        return areDistinct && labels.IsSubsetOf(entries.Select(entry => entry.Label)) ? entries : null;
    }

    /// <summary>The lines are counted from 0, whether they start with the background or not.</summary>
    private static List<Entry> OnePerLine(Table table, int highest) => table.Rows.Count - highest is 0 or 1
        && !(table.Rows.Count == highest && IsBackground(string.Join(' ', table.Rows[0].Cells)))
        ? [.. table.Rows.Select((row, index) => new Entry(row, index, string.Join(' ', row.Cells)))]
        : throw new InputException(Invariant($"{table.Path}: it has {table.Rows.Count} names and no numbers, and the ")
            + Invariant($"atlas's highest label is {highest}. Give it the columns index and name."));

    private static int? Index(string cell) =>
        NumberText.Parse(cell) is double value && double.IsInteger(value) ? (int)value : null;

    private static int Column(TableRow header, string[] names, int except = -1) => names
        .Select(name => Array.FindIndex(header.Cells, cell => EventsTable.Key(cell) == name))
        .FirstOrDefault(column => column >= 0 && column != except, -1);

    [GeneratedRegex(
        @"^\P{L}*$|^(n/?a|bg|air|none|null|void|empty|root|nothing|outside.*)$"
            + "|background|unknown|unclassified|un(labell?ed|assigned|defined)|(clear|no).?label|medial.?wall",
        RegexOptions.IgnoreCase | RegexOptions.CultureInvariant)]
    private static partial Regex Background();

    private sealed record Entry(TableRow Row, int Label, string Name);
}
