using System.Globalization;
using CvMpFast.Inference;

namespace CvMpFast.Files.Subject;

/// <summary>Wording that the report, the pictures and the terminal share.</summary>
internal static class Phrases
{
    /// <summary>The names of the kinds of activation, in the order of their values in a dseg map.</summary>
    public static string[] Kinds(FitResult result) => result.Settings.Model switch
    {
        Model.MagnitudePhase => ["magnitude", "phase", "both"],
        Model.MagnitudeOnly => ["magnitude"],
        _ => ["complex"],
    };

    public static string Part(PartMaps part) => part.Part == "mag" ? "magnitude" : part.Part;

    /// <summary>"1 voxel" or "2 voxels".</summary>
    public static string Count(int count, string noun) => Invariant($"{count} {noun}{(count == 1 ? "" : "s")}");

    /// <summary>"a, b and c".</summary>
    public static string And(IEnumerable<string> items) => items.ToArray() switch
    {
        [.. var first, var last] when first.Length > 0 => $"{string.Join(", ", first)} and {last}",
        var few => string.Concat(few),
    };

    /// <summary>As "2 confirmed regions (310 voxels)" or "nothing confirmed".</summary>
    public static string Found(List<ResponseRegion> regions, bool isTested)
    {
        if (regions.Count == 0)
        {
            return isTested ? "nothing confirmed" : "no active voxel";
        }

        string count = Count(regions.Count, isTested ? "confirmed region" : "untested region");
        return $"{count} ({Count(regions.Sum(region => region.MaskIndices.Length), "voxel")})";
    }

    /// <summary>A number to three significant digits, with no exponent unless it is tiny or huge.</summary>
    public static string Rounded(double value) => Invariant($"{Significant(value, 3)}");

    /// <summary>A value with the digits that the regions' tables give it.</summary>
    public static double AsTabled(double value) => Significant(value, 4);

    public static double Significant(double value, int digits) => double.Parse(
        value.ToString(Invariant($"G{digits}"), CultureInfo.InvariantCulture), CultureInfo.InvariantCulture);
}
