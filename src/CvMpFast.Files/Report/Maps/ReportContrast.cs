using CvMpFast.Files.Subject;
using CvMpFast.Inference;

namespace CvMpFast.Files.Report;

/// <summary>A table's row for one peak, with the voxels and the family-wise p of its region or cluster.</summary>
internal sealed record PeakRow(int MaskIndex, ReportPart Part, int Size, double? P)
{
    /// <summary>The region's number, and 0 for a cluster that is not confirmed.</summary>
    public int Region { get; init; }

    /// <summary>1 for a region's main peak, and on from there for its sub-peaks.</summary>
    public int Peak { get; init; } = 1;

    /// <summary>Its region's veins, in a subject's fit with a phase.</summary>
    public RegionVeins? Veins { get; init; }

    /// <summary>Whether its region is a phase response without a magnitude response, in such a fit.</summary>
    public bool IsLikelyArtefact { get; init; }

    public double? Q { get; init; }

    public float Change => Part.Change.Values[MaskIndex];

    public float Score => Part.Scores[MaskIndex];
}

/// <summary>A further map for the viewer, by mask index. Its limit is 1, or the largest possible count.</summary>
internal sealed record ExtraMap(string Name, string Title, float[] Values, int Limit);

/// <summary>
/// One contrast of a subject or of a group, as tables and pictures show it. <paramref name="Label"/> is its name in
/// file names. Its regions are those that are confirmed or, if nothing was tested, active.
/// </summary>
internal sealed record ReportContrast(string Name, string Label, ReportPart[] Parts, List<ResponseRegion> Regions)
{
    public required string Definition { get; init; }

    /// <summary>The parts that are active, by mask index.</summary>
    public required byte[] Kinds { get; init; }

    /// <summary>Those that are confirmed. Null if nothing was tested.</summary>
    public byte[]? Confirmed { get; init; }

    public byte[] Marks => Confirmed ?? Kinds;

    public bool HasSign { get; init; } = true;

    public VeinSources? Veins { get; init; }

    public List<ExtraMap> Extras { get; init; } = [];

    /// <summary>The clusters that are active and not confirmed, the largest first.</summary>
    public List<PeakRow> Unconfirmed { get; init; } = [];

    public List<PeakRow> Rows => field ??= [.. Regions.SelectMany(RowsOf)];

    public string Summary => Phrases.Found(Regions, isTested: Confirmed is not null);

    public static ReportContrast Of(ContrastMaps maps, FitResult result)
    {
        var parts = Array.ConvertAll(maps.Parts, ReportPart.Of);
        var others = maps.Clusters.Where(cluster => maps.Confirmed is not null && !cluster.IsConfirmed);
        const string VeinTitle = "Probability of a responding vein in the voxel";
        return new(maps.Name, maps.Label, parts, maps.Regions)
        {
            Definition = ContrastText.Definition(maps.Definition, result),
            Kinds = maps.Kinds.Values,
            Confirmed = maps.Confirmed?.Values,
            HasSign = maps.HasSign,
            Veins = maps.Veins,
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

    private IEnumerable<PeakRow> RowsOf(ResponseRegion region) => region.Peaks.Select((peak, index) =>
        new PeakRow(peak.MaskIndex, peak.IsPhase ? Parts[^1] : Parts[0], region.MaskIndices.Length, region.P)
        {
            Region = region.Number,
            Peak = index + 1,
            Veins = Veins?.Regions[region.Number - 1],
            IsLikelyArtefact = Veins is not null && region.IsPhaseAlone,
            Q = region.Q,
        });
}
