using CvMpFast.Space;

namespace CvMpFast.Files.Fits;

/// <summary>One contrast's clusters, split into those that the sham designs confirm and the rest.</summary>
internal sealed class ContrastSummary
{
    public ContrastSummary(ContrastMaps contrast)
    {
        Contrast = contrast;
        Confirmed = [.. contrast.Clusters.Where(cluster => cluster.IsConfirmed)];
        Others = [.. contrast.Clusters.Where(cluster => !cluster.IsConfirmed)];
    }

    public ContrastMaps Contrast { get; }

    /// <summary>The largest first, as are <see cref="Others"/>.</summary>
    public List<Cluster> Confirmed { get; }

    public List<Cluster> Others { get; }

    /// <summary>Whether sham designs were run. Without them no cluster can be confirmed.</summary>
    public bool IsTested => Contrast.Confirmed is not null;

    /// <summary>The clusters to lead with: the confirmed ones, or all of them where none was tested.</summary>
    public List<Cluster> Leading => IsTested ? Confirmed : Others;

    /// <summary>As "9 confirmed clusters in 2 regions (310 voxels)" or "nothing confirmed".</summary>
    public string Summary => field ??= Summarise();

    /// <summary>The effect of an F contrast or of a complex slope is a length, which is never negative.</summary>
    public static bool HasSign(ContrastMaps contrast) => contrast.Complex is null && !contrast.Definition.IsF;

    /// <summary>What happens at a cluster's peak, as "phase down", "both up" or "magnitude up, phase down".</summary>
    public static string Change(Cluster cluster)
    {
        PartMaps[] parts = [.. ActiveParts(cluster)];
        return Array.ConvertAll(parts, Direction) switch
        {
            [var first, var second] when first == second => $"both{first}",
            _ => string.Join(", ", parts.Select(part => Words.Part(part) + Direction(part))),
        };

        string Direction(PartMaps part) =>
            !HasSign(cluster.Contrast) ? "" : part.Effect.At(cluster.Peak) < 0 ? " down" : " up";
    }

    /// <summary>The parts that a cluster is listed for: those that are confirmed, or else all active ones.</summary>
    public static IEnumerable<PartMaps> ActiveParts(Cluster cluster)
    {
        int kind = cluster.IsConfirmed ? cluster.ConfirmedKind : cluster.Kind;
        return cluster.Contrast.Parts.Where((_, index) => (kind & (1 << index)) != 0);
    }

    private string Summarise()
    {
        if (Leading.Count == 0)
        {
            return IsTested ? "nothing confirmed" : "no active voxel";
        }

        string clusters = Words.Count(Leading.Count, IsTested ? "confirmed cluster" : "untested cluster");
        int regions = CountRegions(Contrast.Confirmed ?? Contrast.Kinds);
        string joined = regions < Leading.Count ? $" in {Words.Count(regions, "region")}" : "";
        return $"{clusters}{joined} ({Words.Count(Leading.Sum(cluster => cluster.Size), "voxel")})";
    }

    /// <summary>
    /// A region is marked voxels that touch, of whatever kind and sign. One patch is often many clusters, since only
    /// its magnitude or only its phase reaches the threshold here and there along its rim.
    /// </summary>
    private static int CountRegions(VoxelMap<byte> marks) =>
        Regions.Of(marks.Mask, rank => Math.Sign(marks.Values[rank])).Count;
}
