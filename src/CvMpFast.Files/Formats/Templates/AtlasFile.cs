using CvMpFast.Data;
using CvMpFast.Files.Diagnostics;

namespace CvMpFast.Files.Formats;

/// <summary>The image of --atlas, with the names of its labels.</summary>
internal sealed class AtlasFile
{
    /// <summary>Beyond this, single precision joins neighbouring labels.</summary>
    private const int LargestLabel = (1 << 24) - 1;

    private readonly Dictionary<int, string> _names = [];

    public AtlasFile(string path)
    {
        Path = path;
        var file = ImageFile.Open(path);
        Space = file.Header.Space;
        Image = VolumeFile.Read(file);
        var labels = Labels();
        string stem = System.IO.Path.Combine(System.IO.Path.GetDirectoryName(path) ?? "", InputFile.Stem(path));
        NamesPath = Array.Find([stem + ".tsv", stem + ".txt", stem + ".nii.txt", stem + ".csv"], File.Exists)
            ?? InheritedTable() ?? AtlasXml.Find(stem);
        if (NamesPath is not null)
        {
            var names = NamesPath.EndsWith(".xml", StringComparison.Ordinal)
                ? AtlasXml.Read(NamesPath)
                : AtlasTable.Read(Table.Read(NamesPath, Log), labels);
            if (Counted(names, labels.Max()) is not { } counted)
            {
                Log.Add(FileDiagnostic.AtlasMayBeShifted(NamesPath, names[0], labels.Max()));
                return;
            }

            _names = counted;
        }

        if (labels.Except(_names.Keys).Order().ToList() is [_, ..] unnamed)
        {
            Log.Add(FileDiagnostic.AtlasLacksNames(path, NamesPath, stem + ".tsv", unnamed));
        }
    }

    public string Path { get; }

    public ImageSpace Space { get; }

    public SpatialImage Image { get; }

    public string? NamesPath { get; }

    public FitLog Log { get; } = new();

    public string NameOf(int label) => _names.GetValueOrDefault(label) ?? Invariant($"label {label}");

    /// <summary>
    /// A table whose index 0 is a region counts its rows, and not the labels, as TemplateFlow's Harvard-Oxford tables
    /// do. The image shows that by a label one past the last index. Without that it cannot be told, and this is null.
    /// </summary>
    private Dictionary<int, string>? Counted(Dictionary<int, string> names, int highest)
    {
        if (!names.TryGetValue(0, out string? first) || AtlasTable.IsBackground(first))
        {
            return names;
        }

        bool isShifted = highest == names.Keys.Max() + 1;
        Log.Add(isShifted ? FileDiagnostic.AtlasCountsFromZero(NamesPath!, first) : null);
        return isShifted ? names.ToDictionary(name => name.Key + 1, name => name.Value) : null;
    }

    /// <summary>In BIDS and TemplateFlow, one table serves an atlas at all its resolutions and thresholds.</summary>
    private string? InheritedTable()
    {
        var name = new BidsName(Path);
        return name.Inherited("dseg", ".tsv").LastOrDefault(table => new BidsName(table) is var other
            && other.Agrees(name, "atlas") && other.Agrees(name, "seg")
            && (other.Agrees(name, "desc") || name["atlas"] is not null));
    }

    private HashSet<int> Labels()
    {
        var labels = new HashSet<int>();
        float previous = 0;
        foreach (ref float value in Image.Values.AsSpan())
        {
            // A header's scaling can leave whole numbers a little off.
            const float Rounding = 0.01f;
            float whole = MathF.Round(value);
            value = Math.Abs(value - whole) < Rounding ? whole : throw new InputException(
                Invariant($"{Path}: it has the value {value:G4}, and an atlas needs whole numbers as labels. ")
                + "For an atlas of probabilities, give its map of the most likely label.");
            if (value != previous && value != 0)
            {
                labels.Add(Math.Abs(value) <= LargestLabel ? (int)value : throw new InputException(
                    Invariant($"{Path}: it has labels above {LargestLabel}, which are too large. Number them anew.")));
            }

            previous = value;
        }

        return labels.Count > 0 ? labels : throw new InputException($"{Path}: it has no label but 0.");
    }
}
