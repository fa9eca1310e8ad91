using System.Text.Json;
using CvMpFast.Data;

namespace CvMpFast.Files.Formats;

/// <summary>An image's JSON metadata, with what it inherits.</summary>
internal sealed class Sidecar
{
    /// <summary>Times within a thousandth of each other are one time that was rounded in two ways.</summary>
    private const double RoundingShare = 1e-3;

    private readonly Dictionary<string, (JsonElement Value, string Path)> _values = [];

    public Sidecar(string imagePath, FitLog log)
    {
        var name = new BidsName(imagePath);
        Paths = name.Inherited(name.Suffix, ".json");
        foreach (string path in Paths)
        {
            var properties = Json.ReadObject(path, log).EnumerateObject();
            foreach (var property in properties.Where(property => property.Value.ValueKind != JsonValueKind.Null))
            {
                _values[property.Name] = (property.Value, path);
            }
        }
    }

    public List<string> Paths { get; }

    /// <summary>In seconds. Null too where a list stands for several echoes in one file.</summary>
    public double? EchoTime => NumberText.Parse(Value("EchoTime").ToString(), '.');

    /// <summary>In tesla. Older converters copied Siemens' gauss.</summary>
    public double? FieldStrength => NumberText.Parse(Value("MagneticFieldStrength").ToString(), '.') switch
    {
        > 0 and < 30 and var tesla => tesla,
        > 1000 and var gauss => gauss / 10_000,
        _ => null,
    };

    public static bool IsSameTime(double one, double other) => Math.Abs(one - other) <= RoundingShare * one;

    public bool Has(string key) => _values.ContainsKey(key);

    public string? Source(string key) => _values.GetValueOrDefault(key).Path;

    /// <summary>A key's value, which is undefined if no file sets it.</summary>
    public JsonElement Value(string key) => _values.GetValueOrDefault(key).Value;

    public string? Text(string key) => Value(key).ValueKind == JsonValueKind.String ? Value(key).GetString() : null;

    public bool IsTrue(string key) => Value(key).ToString().Equals("true", StringComparison.OrdinalIgnoreCase);

    public string[] Texts(string key) => Value(key).ValueKind == JsonValueKind.Array
        ? [.. Value(key).EnumerateArray().Select(item => item.ToString())]
        : [];

    public double? Number(string key) => !Has(key)
        ? null
        : NumberText.Parse(Value(key).ToString(), '.')
            ?? throw new InputException($"{Source(key)}: {key} is {Value(key).GetRawText()}, which is not a number.");
}
