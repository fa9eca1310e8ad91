using CvMpFast.Calls;

namespace CvMpFast;

/// <summary>Active voxels of one kind and sign that touch, at least at a corner.</summary>
public sealed class Cluster
{
    private readonly CalledCluster _called;

    internal Cluster(ContrastMaps contrast, CalledCluster called, double clusterP)
    {
        Contrast = contrast;
        _called = called;
        IsConfirmed = called.FamilyWiseP <= clusterP;
    }

    /// <summary>Its value in <see cref="ContrastMaps.Kinds"/>.</summary>
    public int Kind => _called.Kind;

    /// <summary>The number of its voxels.</summary>
    public int Size => _called.Size;

    /// <summary>Its strongest voxel, as a place in a flat array. See <see cref="Grid.IndexOf"/>.</summary>
    public int Peak => Contrast.Kinds.Mask.Voxels[_called.Peak];

    /// <summary>
    /// How often noise alone gives a cluster this strong anywhere in the contrast's maps, by the sham designs. Null
    /// where the fit has none.
    /// </summary>
    public double? FamilyWiseP => _called.FamilyWiseP;

    /// <summary>Whether <see cref="FamilyWiseP"/> is at or below <see cref="FitSettings.ClusterP"/>.</summary>
    public bool IsConfirmed { get; }

    internal ContrastMaps Contrast { get; }

    /// <summary>The mass of the heaviest cluster of z that it overlaps, and 0 if there is none.</summary>
    internal double Mass => _called.Mass;

    internal string KindName => Kind switch
    {
        1 => Contrast.Complex is null ? "magnitude" : "complex",
        2 => "phase",
        _ => "both",
    };

    /// <summary>The part that gives its sign, peak and effect.</summary>
    internal PartMaps Lead => Contrast.Parts[ContrastCalls.LeadPart(Kind)];

    internal string Sign => Lead.Effect.At(Peak) < 0 ? "negative" : "positive";
}
