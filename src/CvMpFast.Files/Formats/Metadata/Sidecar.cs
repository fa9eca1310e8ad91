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
            foreach (var property in Json.ReadObject(path, log).EnumerateObject())
            {
                if (property.Value.ValueKind != JsonValueKind.Null)
                {
                    _values[property.Name] = (property.Value, path);
                }
            }
        }
    }

    public List<string> Paths { get; }

    /// <summary>In seconds. Null too where a list stands for several echoes in one file.</summary>
    public double? EchoTime => _values.TryGetValue("EchoTime", out var entry)
        ? NumberText.Parse(entry.Value.ToString(), '.')
        : null;

    public static bool IsSameTime(double one, double other) => Math.Abs(one - other) <= RoundingShare * one;

    /// <summary>The file that sets a key, if any does.</summary>
    public string? Source(string key) => _values.TryGetValue(key, out var entry) ? entry.Path : null;

    /// <summary>A key's value, which is undefined if no file sets it.</summary>
    public JsonElement Value(string key) => _values.GetValueOrDefault(key).Value;

    public string? Text(string key) =>
        _values.TryGetValue(key, out var entry) && entry.Value.ValueKind == JsonValueKind.String
            ? entry.Value.GetString()
            : null;

    public bool IsTrue(string key) => _values.TryGetValue(key, out var entry)
        && entry.Value.ToString().Equals("true", StringComparison.OrdinalIgnoreCase);

    /// <summary>The words of a list, or none.</summary>
    public string[] Texts(string key) =>
        _values.TryGetValue(key, out var entry) && entry.Value.ValueKind == JsonValueKind.Array
            ? [.. entry.Value.EnumerateArray().Select(word => word.ToString())]
            : [];

    public double? Number(string key)
    {
        if (!_values.TryGetValue(key, out var entry))
        {
            return null;
        }

        string written = entry.Value.GetRawText();
        return NumberText.Parse(Text(key) ?? written, '.')
            ?? throw new InputException($"{entry.Path}: {key} is {written}, which is not a number.");
    }
}
