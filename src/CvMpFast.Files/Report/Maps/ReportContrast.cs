using CvMpFast.Files.Subject;
using CvMpFast.Inference;

namespace CvMpFast.Files.Report;

/// <summary>A line of a table of results: one peak, with the region or the cluster that it belongs to.</summary>
/// <param name="MaskIndex">Its voxel.</param>
/// <param name="Part">The part whose peak it is.</param>
/// <param name="Size">The region's voxels.</param>
/// <param name="P">The region's family-wise p, where it was tested.</param>
internal sealed record PeakRow(int MaskIndex, ReportPart Part, int Size, double? P)
{
    /// <summary>The region's number, and 0 for a cluster that is not confirmed.</summary>
    public int Region { get; init; }

    /// <summary>1 for a region's main peak, and on from there for its sub-peaks.</summary>
    public int Peak { get; init; } = 1;

    /// <summary>The share of the region's voxels that are likely at a vein.</summary>
    public double? VeinShare { get; init; }

    public float Change => Part.Change.Values[MaskIndex];

    public float Score => Part.Scores[MaskIndex];
}

/// <summary>A further map for the viewer, of values from 0 to <paramref name="Limit"/>.</summary>
/// <param name="Name">Its name among the viewer's maps.</param>
/// <param name="Title">What it shows.</param>
/// <param name="Values">By mask index.</param>
/// <param name="Limit">1 for a probability, and otherwise the largest possible count.</param>
internal sealed record ExtraMap(string Name, string Title, float[] Values, int Limit);

/// <summary>One contrast, of a subject or of a group, as tables and pictures show it.</summary>
/// <param name="Name">The user's name for it.</param>
/// <param name="Label">Its name in file names.</param>
/// <param name="Parts">One or two.</param>
/// <param name="Regions">Those that are confirmed or, if nothing was tested, active.</param>
internal sealed record ReportContrast(string Name, string Label, ReportPart[] Parts, List<ResponseRegion> Regions)
{
    /// <summary>What it compares, in words.</summary>
    public required string Definition { get; init; }

    /// <summary>The parts that are active in each mask index.</summary>
    public required byte[] Kinds { get; init; }

    /// <summary>Those that are confirmed. Null if nothing was tested.</summary>
    public byte[]? Confirmed { get; init; }

    public byte[] Marks => Confirmed ?? Kinds;

    public bool HasSign { get; init; } = true;

    /// <summary>Each mask index's probability of being at a vein.</summary>
    public float[]? Vein { get; init; }

    public List<ExtraMap> Extras { get; init; } = [];

    /// <summary>The clusters that are active and not confirmed, the largest first.</summary>
    public List<PeakRow> Unconfirmed { get; init; } = [];

    /// <summary>The peaks of the regions.</summary>
    public List<PeakRow> Rows => field ??= [.. Regions.SelectMany(RowsOf)];

    public string Summary => Phrases.Found(Regions, isTested: Confirmed is not null);

    public static ReportContrast Of(ContrastMaps maps, FitResult result)
    {
        var parts = Array.ConvertAll(maps.Parts, ReportPart.Of);
        var others = maps.Clusters.Where(cluster => maps.Confirmed is not null && !cluster.IsConfirmed);
        const string VeinTitle = "Probability of a responding vein in or beside the voxel";
        return new(maps.Name, maps.Label, parts, maps.Regions)
        {
            Definition = ContrastText.Definition(maps.Definition, result),
            Kinds = maps.Kinds.Values,
            Confirmed = maps.Confirmed?.Values,
            HasSign = maps.HasSign,
            Vein = maps.Vein?.Values,
            Extras = maps.Vein is { } vein ? [new("vein", VeinTitle, vein.Values, 1)] : [],
            Unconfirmed = [.. others.Select(RowOf)],
        };

        PeakRow RowOf(Cluster cluster) => new(
            maps.Kinds.Mask.MaskIndices[cluster.Peak],
            parts[ContrastCalls.LeadPart(cluster.Kind)],
            cluster.Size,
            cluster.FamilyWiseP);
    }

    /// <summary>What happens at a peak, as "magnitude up" or "phase down".</summary>
    public string Direction(PeakRow row) => row.Part.Name + (!HasSign ? "" : row.Change < 0 ? " down" : " up");

    private IEnumerable<PeakRow> RowsOf(ResponseRegion region)
    {
        const double Likely = 0.5;
        double? share = Vein is null ? null : region.MaskIndices.Average(maskIndex => Vein[maskIndex] > Likely ? 1.0 : 0);
        return region.Peaks.Select((peak, index) =>
            new PeakRow(peak.MaskIndex, peak.IsPhase ? Parts[^1] : Parts[0], region.MaskIndices.Length, region.P)
            {
                Region = region.Number,
                Peak = index + 1,
                VeinShare = share,
            });
    }
}
