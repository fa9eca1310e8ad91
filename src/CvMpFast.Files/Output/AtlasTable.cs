using CvMpFast.Files.Formats;
using CvMpFast.Files.Report;
using CvMpFast.Files.Subject;

namespace CvMpFast.Files.Output;

/// <summary>regions.tsv: a row for each contrast and each of the atlas's regions that the mask reaches.</summary>
internal static class AtlasTable
{
    public const string FileName = "regions.tsv";

    private const int Digits = 4;

    public static byte[] Of(ReportMaps maps, ReportAtlas atlas)
    {
        var changes = maps.Contrasts[0].Parts.SelectMany(part => part.Columns);
        var table = new TsvWriter(["contrast", "index", "region", "voxels", .. changes, "confirmed_voxels"]);
        foreach (var (c, contrast) in maps.Contrasts.Index())
        {
            foreach (var (region, (label, maskIndices)) in atlas.Labels.Regions.Index())
            {
                var means = contrast.Parts.Select((_, part) => atlas.MeanOf(new(c, part, region)))
                    .SelectMany(mean => new[] { mean.Mean, mean.Error })
                    .Select(value => (object)Phrases.Significant(value, Digits));
                int? confirmed = contrast.Confirmed is { } marks ? maskIndices.Count(maskIndex => marks[maskIndex] > 0) : null;
                table.Add([contrast.Name, label, atlas.File.NameOf(label), maskIndices.Length, .. means, confirmed]);
            }
        }

        return table.ToBytes();
    }
}
