using System.Text.RegularExpressions;
using System.Xml;
using System.Xml.Linq;

namespace CvMpFast.Files.Formats;

/// <summary>The names of an atlas as FSL and SPM describe it.</summary>
internal static partial class AtlasXml
{
    /// <summary>SPM's has the image's name. FSL's lies in the folder above, and lists one threshold's images.</summary>
    public static string? Find(string stem)
    {
        string folder = Path.GetDirectoryName(Path.GetFullPath(stem))!;
        string name = Threshold().Replace(Path.GetFileName(stem), "");
        var options = new EnumerationOptions { IgnoreInaccessible = true };
        var near = ((string[])[folder, Path.GetDirectoryName(folder) ?? folder])
            .SelectMany(each => Directory.EnumerateFiles(each, "*.xml", options).Order(StringComparer.Ordinal));
        return File.Exists(stem + ".xml") ? stem + ".xml" : near.FirstOrDefault(ListsImage);

        bool ListsImage(string path) => new FileInfo(path) is { Exists: true, Length: < 1 << 20 }
            && ImageName().Matches(Threshold().Replace(InputFile.Guard(path, () => File.ReadAllText(path)), ""))
                .Any(image => image.Groups["name"].Value == name);
    }

    /// <summary>In FSL's atlases of probabilities an index is a volume's, and the label is one more.</summary>
    public static Dictionary<int, string> Read(string path)
    {
        try
        {
            using var stream = InputFile.Open(path, out _);
            using var reader = XmlReader.Create(stream, new() { MaxCharactersInDocument = 10_000_000 });
            var atlas = XElement.Load(reader);
            string type = atlas.Element("header")?.Element("type")?.Value.Trim() ?? "";
            int shift = type.StartsWith("prob", StringComparison.OrdinalIgnoreCase) ? 1 : 0;
            return atlas.Descendants("label").ToDictionary(
                label => label.Attribute("index") is { } index ? (int)index + shift : (int)label.Element("index")!,
                label => (label.Element("name") ?? label).Value.Trim());
        }
        catch (Exception error)
            when (error is XmlException or FormatException or OverflowException or ArgumentException)
        {
            throw new InputException($"{path}: it cannot be read as FSL's or SPM's atlas: {error.Message}", error);
        }
    }

    [GeneratedRegex(@"[/>](?<name>[^/<>]+?)(\.nii|\.nii\.gz)?\s*</(summary)?imagefile>")]
    private static partial Regex ImageName();

    [GeneratedRegex("-thr[0-9]+")]
    private static partial Regex Threshold();
}
