using CvMpFast.Data;
using CvMpFast.Files.Diagnostics;

namespace CvMpFast.Files.Formats;

/// <summary>The image of --atlas, with the names of its labels.</summary>
internal sealed class AtlasFile
{
    private static readonly string[] IndexColumns = ["index", "id", "value", "roi", "number", "label"];
    private static readonly string[] NameColumns = ["name", "labelname", "region", "label", "abbreviation"];

    private readonly Dictionary<int, string> _names = [];

    public AtlasFile(string path)
    {
        Path = path;
        Image = VolumeFile.Read(path);
        var labels = new HashSet<int>();
        float previous = 0;
        foreach (ref float value in Image.Values.AsSpan())
        {
            // A header's scaling can leave whole numbers a little off.
            const float Rounding = 0.01f;
            float whole = MathF.Round(value);
            value = Math.Abs(value - whole) < Rounding ? whole : throw new InputException(
                Invariant($"{path}: it has the value {value:G4}, and an atlas needs whole numbers as labels. ")
                + "For an atlas of probabilities, give its map of the most likely label.");
            if (value != previous && value != 0)
            {
                labels.Add((int)value);
            }

            previous = value;
        }

        if (labels.Count == 0)
        {
            throw new InputException($"{path}: it has no label but 0.");
        }

        string stem = System.IO.Path.Combine(System.IO.Path.GetDirectoryName(path) ?? "", InputFile.Stem(path));
        NamesPath = Array.Find([stem + ".tsv", stem + ".txt", stem + ".nii.txt", stem + ".csv"], File.Exists);
        if (NamesPath is not null)
        {
            ReadNames(Table.Read(NamesPath, Log), labels);
        }

        if (labels.Except(_names.Keys).Order().ToList() is [_, ..] unnamed)
        {
            Log.Add(FileDiagnostic.AtlasLacksNames(path, NamesPath, stem + ".tsv", unnamed));
        }
    }

    public string Path { get; }

    public SpatialImage Image { get; }

    public string? NamesPath { get; }

    public FitLog Log { get; } = new();

    public string NameOf(int label) => _names.GetValueOrDefault(label) ?? Invariant($"label {label}");

    private static int? Index(string cell) =>
        NumberText.Parse(cell) is double value && double.IsInteger(value) ? (int)value : null;

    private static int Column(TableRow header, string[] names, int except = -1) => names
        .Select(name => Array.FindIndex(header.Cells, cell => cell.Equals(name, StringComparison.OrdinalIgnoreCase)))
        .FirstOrDefault(column => column >= 0 && column != except, -1);

    private static TableRow? HeaderOf(List<TableRow> rows) =>
        rows.Take(4).FirstOrDefault(row => row.Cells.Length > 1 && Column(row, NameColumns) >= 0);

    /// <summary>
    /// A table with a header, as BIDS has; rows that start with a number, as in MRIcron's and FreeSurfer's lists; or
    /// one name on each line, from label 1 or from the background.
    /// </summary>
    private void ReadNames(Table table, HashSet<int> labels)
    {
        // A column of labels that count up by one looks like the rows' own numbers.
        bool hasLabels = HeaderOf(table.Rows) is { } titles
            && Column(titles, IndexColumns, except: Column(titles, NameColumns)) >= 0;
        var rows = hasLabels ? table.Rows : table.RowsAsWritten;
        var header = HeaderOf(rows);
        int name = header is null ? 1 : Column(header, NameColumns);
        int index = header is null ? 0 : Math.Max(Column(header, IndexColumns, except: name), 0);
        var numbered = rows.FindAll(row => Index(row[index]) is not null && row.Cells.Length > 1);
        foreach (var row in numbered)
        {
            // Where spaces separate the cells, a name goes on until the numbers of a colour or a code.
            var more = row.Cells.Skip(name + 1).TakeWhile(cell => table.IsSplitAtSpaces && !NumberText.IsNumber(cell));
            string text = string.Join(' ', more.Prepend(row[name]));
            if (text != "" && !_names.TryAdd(Index(row[index])!.Value, text))
            {
                throw table.Fault(row, $"the label {row[index]} has a second name");
            }
        }

        if (numbered.Count == 0)
        {
            var lines = table.Rows.ConvertAll(row => string.Join(' ', row.Cells));
            int first = labels.Max() - lines.Count + 1;
            if (first is not (0 or 1))
            {
                throw new InputException(Invariant($"{table.Path}: it has {lines.Count} names and no numbers, and the ")
                    + Invariant($"atlas's highest label is {labels.Max()}. Give it the columns index and name."));
            }

            lines.Index().ToList().ForEach(line => _names[first + line.Index] = line.Item);
        }
    }
}
