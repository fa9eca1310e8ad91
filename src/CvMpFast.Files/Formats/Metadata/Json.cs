using System.Text.Encodings.Web;
using System.Text.Json;
using System.Text.Json.Nodes;
using CvMpFast.Data;

namespace CvMpFast.Files.Formats;

/// <summary>Reads JSON as people write it, and builds it without reflection.</summary>
internal static class Json
{
    public static JsonElement ReadObject(string path, FitLog log)
    {
        try
        {
            var lenient = new JsonDocumentOptions
            {
                AllowTrailingCommas = true,
                CommentHandling = JsonCommentHandling.Skip,
            };
            var root = JsonElement.Parse(TextFile.Read(path, log), lenient);

            // Strings are decoded only when they are read, and this reads them all.
            using var nowhere = new Utf8JsonWriter(Stream.Null);
            root.WriteTo(nowhere);
            return root.ValueKind == JsonValueKind.Object
                ? root
                : throw new InputException($"{path}: it is not a JSON object.");
        }
        catch (InvalidOperationException error)
        {
            throw new InputException($"{path}: it is not valid JSON, as it escapes half of a letter.", error);
        }
        catch (JsonException error)
        {
            throw new InputException(Invariant($"{path}, line {error.LineNumber + 1}: it is not valid JSON."), error);
        }
    }

    public static byte[] ToBytes(JsonNode node)
    {
        using var bytes = new MemoryStream();
        var encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping;
        var options = new JsonWriterOptions { Indented = true, NewLine = "\n", Encoder = encoder };
        using (var writer = new Utf8JsonWriter(bytes, options))
        {
            node.WriteTo(writer);
        }

        bytes.WriteByte((byte)'\n');
        return bytes.ToArray();
    }

    public static JsonArray List(IEnumerable<object?> values) => new([.. values.Select(Value)]);

    public static JsonObject Map(IEnumerable<(string Key, object? Value)> entries) =>
        new(entries.Select(entry => KeyValuePair.Create(entry.Key, Value(entry.Value))));

    /// <summary>Null for what JSON cannot express, such as NaN.</summary>
    public static JsonNode? Value(object? value) => value switch
    {
        string text => text,
        bool flag => flag,
        int number => number,
        long number => number,
        double number when double.IsFinite(number) => number,
        object[] many => List(many),
        JsonNode node => node,
        _ => null,
    };
}
