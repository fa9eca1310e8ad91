using CvMpFast.Inference;

namespace CvMpFast;

/// <summary>Active voxels of one kind and sign that touch, at least at a corner.</summary>
public sealed class Cluster
{
    private readonly CalledCluster _called;

    internal Cluster(ContrastMaps contrast, CalledCluster called)
    {
        Contrast = contrast;
        _called = called;
    }

    /// <summary>Its value in <see cref="ContrastMaps.Kinds"/>.</summary>
    public int Kind => _called.Kind;

    /// <summary>The number of its voxels.</summary>
    public int Size => _called.Size;

    /// <summary>Its strongest voxel, as an index in a flat array. See <see cref="Grid.IndexOf"/>.</summary>
    public int Peak => Contrast.Kinds.Mask.Voxels[_called.Peak];

    /// <summary>
    /// How often noise alone gives a peak this high anywhere in the contrast's maps, by the sham designs. Null
    /// where the fit has none.
    /// </summary>
    public double? FamilyWiseP => _called.Outcome?.P;

    /// <summary>Whether <see cref="FamilyWiseP"/> is at or below <see cref="FitSettings.ClusterP"/>.</summary>
    public bool IsConfirmed => ConfirmedKind > 0;

    internal ContrastMaps Contrast { get; }

    /// <summary>
    /// Its value in <see cref="ContrastMaps.Confirmed"/>: the parts that their own evidence confirms.
    /// </summary>
    internal int ConfirmedKind => _called.ConfirmedKind;

    /// <summary>Its peak in the filtered maps, on the scale of <see cref="ContrastMaps.ShamStatistics"/>.</summary>
    internal double PeakStatistic => _called.Outcome?.Statistic ?? 0;

    internal string KindName => NameOf(Kind);

    /// <summary>The part that gives its sign, peak and effect.</summary>
    internal PartMaps Lead => Contrast.Parts[ContrastCalls.LeadPart(Kind)];

    internal string NameOf(int kind) => kind switch
    {
        1 => Contrast.Complex is null ? "magnitude" : "complex",
        2 => "phase",
        _ => "both",
    };

    internal string Sign => Lead.Effect.At(Peak) < 0 ? "negative" : "positive";
}
