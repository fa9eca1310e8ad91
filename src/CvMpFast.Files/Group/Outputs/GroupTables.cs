using System.Globalization;
using CvMpFast.Files.Formats;
using CvMpFast.Files.Report;
using CvMpFast.Files.Subject;
using CvMpFast.Inference;
using MathNet.Numerics;

namespace CvMpFast.Files.Group;

/// <summary>A table's columns and rows, for a file or for the report.</summary>
internal sealed record PlainTable(string[] Header, List<object?[]> Rows)
{
    public static Html Cell(object? value) => Html.Cells(Convert.ToString(value, CultureInfo.InvariantCulture) ?? "");

    public static string Heading(string column) => char.ToUpperInvariant(column[0]) + column[1..].Replace('_', ' ');

    public byte[] ToTsv()
    {
        var table = new TsvWriter(Header);
        Rows.ForEach(table.Add);
        return table.ToBytes();
    }

    public Html ToHtml() => Html.Table(Header.Select(Heading), Rows.Select(row => Html.Of($"{row.Select(Cell)}")));
}

internal static class GroupTables
{
    public static PlainTable Design(FittedGroup group) => new(
        ["subject", .. group.Design.Whole.Columns.Select(column => column.Name)],
        [.. group.Subjects.Select((subject, row) =>
            (object?[])[subject.Name, .. group.Design.Whole.Columns.Select(column => (object)column.Values[row])])]);

    /// <summary>
    /// Each subject's mean over each of the atlas's regions, and at each level of a repeated measure.
    /// </summary>
    public static PlainTable RegionsBySubject(FittedGroup group, ReportAtlas atlas)
    {
        var (design, subjects, result) = (group.Design, group.Subjects, group.Result);
        var within = design.Within;
        var changes = group.Maps.Contrasts[0].Parts.Select(part => part.Columns[0]);
        var rows =
            from subject in subjects.Index()
            from level in Enumerable.Range(0, design.Levels)
            from region in atlas.Labels.Regions.Index()
            let means = result.LabelMeans.Select(part => part[region.Index][subject.Index][level])
            select (object?[])
            [
                subject.Item.Name, .. within?.Levels[level..(level + 1)] ?? [], region.Item.Label,
                atlas.File.NameOf(region.Item.Label), .. means.Select(mean => Phrases.Significant(mean, digits: 6)),
            ];
        string[] levelColumn = within is null ? [] : [within.Name];
        return new(["subject", .. levelColumn, "index", "region", .. changes], [.. rows]);
    }

    /// <summary>Of a subject's sessions, it gives the most motion and the worst registration.</summary>
    public static PlainTable Subjects(FittedGroup group)
    {
        string[] header =
        [
            "subject", "sessions", "mean_displacement_mm", "warnings", "registration_overlap", "registration_detail",
            "coverage", "distance", "correlation", "outlier",
        ];
        var rows = group.Subjects.Zip(group.Result.Checks, (subject, check) => (object?[])
        [
            subject.Name, subject.Sessions.Count, Rounded(subject.Sessions.Max(session => session.Motion)),
            subject.Sessions.Sum(session => session.Warnings.Count),
            Rounded(subject.Sessions.Min(session => session.Registration?.Overlap)),
            Rounded(subject.Sessions.Min(session => session.Registration?.Detail)),
            Rounded(check.Coverage), Rounded(check.Distance), Rounded(check.Correlation),
            check.IsOutlier ? "yes" : "no",
        ]);
        return new(header, [.. rows]);

        static double? Rounded(double? value) => value is { } known ? Math.Round(known, 2) : null;
    }

    /// <summary>A row for each region where more subjects respond in the phase than chance explains.</summary>
    public static PlainTable Responders(FittedGroup group)
    {
        var responders = group.Result.Responders!;
        var maps = group.Maps;
        byte[] isMany =
            [.. responders.Counts.Select((_, at) => (byte)(responders.P(at) <= group.Settings.ClusterP ? 1 : 0))];
        var rows = new ResponseRegions(maps.Mask, isMany, [responders.Counts, []]).Find().Select(region =>
        {
            int peak = Middle(region);
            var coordinate = maps.Backdrops[0].RoundedCoordinate(peak, digits: 1);
            object?[] name = maps.Atlas is null ? [] : [maps.RegionNameAt(peak)];
            return (object?[])
            [
                region.Number, region.MaskIndices.Length, .. coordinate, .. name, (int)responders.Counts[peak],
                group.Subjects.Count, Phrases.Significant(responders.P(peak), 2),
            ];
        });
        string[] named = maps.Atlas is null ? [] : ["region"];
        return new(
            ["cluster", "size", "peak_x_mm", "peak_y_mm", "peak_z_mm", .. named, "responders", "subjects", "p_fwe"],
            [.. rows]);

        // Counts have flat tops, so the peak is the voxel nearest to the middle of the highest.
        int Middle(ResponseRegion region)
        {
            float most = responders.Counts[region.Peaks[0].MaskIndex];
            var top = region.MaskIndices.Where(maskIndex => responders.Counts[maskIndex] == most)
                .ToDictionary(maskIndex => maskIndex, maps.Backdrops[0].CoordinateOf);
            double[] centre = [.. Enumerable.Range(0, 3).Select(axis => top.Values.Average(xyz => xyz[axis]))];
            return top.MinBy(voxel => Distance.SSD(voxel.Value, centre)).Key;
        }
    }
}
