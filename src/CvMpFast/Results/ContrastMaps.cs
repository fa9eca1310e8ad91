using CvMpFast.Glm;
using CvMpFast.Inference;

namespace CvMpFast;

/// <summary>The maps of one contrast.</summary>
public sealed class ContrastMaps
{
    private readonly Lazy<List<ResponseRegion>> _regions;
    private readonly Lazy<VeinSources?> _veins;

    internal ContrastMaps(Contrast contrast, PartMaps[] parts, ContrastCalls calls)
    {
        Definition = contrast;
        Parts = parts;
        ShamStatistics = calls.ShamStatistics;
        var mask = parts[0].Active.Mask;
        Kinds = new(mask, calls.Kinds);
        Confirmed = calls.Confirmed is null ? null : new(mask, calls.Confirmed);
        Clusters = [.. calls.Clusters.Select(cluster => new Cluster(this, cluster))];
        _regions = new(() => calls.FindRegions(HasSign));
        _veins = new(() =>
            Phase is null ? null : new(mask, Regions, Phase.Signed ?? Means(Phase), parts[0].Scores));
    }

    /// <summary>The contrast's name, or the condition's.</summary>
    public string Name => Definition.Name;

    /// <summary>Its name in file names: letters and digits only, and distinct within the fit.</summary>
    public string Label => Definition.Label;

    /// <summary>Activation of the magnitude. Null under <see cref="Model.RealImaginary"/>.</summary>
    public PartMaps? Magnitude => Part("mag");

    /// <summary>Activation of the phase. Null unless the model is <see cref="Model.MagnitudePhase"/>.</summary>
    public PartMaps? Phase => Part("phase");

    /// <summary>Activation of the complex signal. Null unless the model is <see cref="Model.RealImaginary"/>.</summary>
    public PartMaps? Complex => Part("complex");

    /// <summary>
    /// What is active in each voxel: 0 nothing, 1 the magnitude (or the complex signal), 2 the phase, 3 both.
    /// </summary>
    public VoxelMap<byte> Kinds { get; }

    /// <summary>
    /// <see cref="Kinds"/> with only the parts of clusters that are confirmed. Null where the fit has no sham
    /// designs.
    /// </summary>
    public VoxelMap<byte>? Confirmed { get; }

    /// <summary>Each confirmed voxel's region, counted from 1 for the largest. Null without sham designs.</summary>
    public VoxelMap<int>? RegionNumbers =>
        field ??= Confirmed is null ? null : new(Kinds.Mask, ResponseRegions.NumberMap(Regions, Kinds.Mask));

    /// <summary>
    /// How likely each voxel in or beside a region is to hold a responding vein, which is a source of the phase. Null
    /// without <see cref="Phase"/>.
    /// </summary>
    public VoxelMap<float>? Vein => field ??= Veins is null ? null : new(Kinds.Mask, Veins.Probability);

    /// <summary>
    /// The change of susceptibility, in radians, whose dipole field is the phase's response. Null where that has no
    /// <see cref="PartMaps.Estimate"/>.
    /// </summary>
    public VoxelMap<float>? Source => field ??= Phase?.Estimate is null ? null : new(Kinds.Mask, Veins!.Sources);

    /// <summary>The magnitude's <see cref="PartMaps.Percent"/>, with 0 where there is a <see cref="Source"/>.</summary>
    public VoxelMap<float>? TissuePercent =>
        field ??= Source is null ? null : Magnitude!.Percent!.With(Source, (percent, size) => size == 0 ? percent : 0);

    /// <summary>The number of voxels in confirmed clusters.</summary>
    public int ConfirmedCount => Clusters.Where(cluster => cluster.IsConfirmed).Sum(cluster => cluster.Size);

    /// <summary>The clusters of <see cref="Kinds"/>, the largest first.</summary>
    public IReadOnlyList<Cluster> Clusters { get; }

    /// <summary>
    /// Each sham's highest peak over all parts and smoothing widths, in ascending order, or null without shams.
    /// </summary>
    internal float[]? ShamStatistics { get; }

    internal Contrast Definition { get; }

    internal PartMaps[] Parts { get; }

    /// <summary>The effect of an F contrast or of a complex slope is a length, which is never negative.</summary>
    internal bool HasSign => Complex is null && !Definition.IsF;

    /// <summary>The confirmed regions, or the active ones where the fit has no sham designs.</summary>
    internal List<ResponseRegion> Regions => _regions.Value;

    internal VeinSources? Veins => _veins.Value;

    /// <summary>Their time courses and responses, as [region][component].</summary>
    internal RegionCourse[][] TimeCourses { get; set; } = [];

    /// <summary>The paper's method has only posterior means. Each is given the active voxels' usual error.</summary>
    private static Estimates Means(PartMaps phase)
    {
        var variances = phase.Variance.Values.Where((_, maskIndex) => phase.Active.Values[maskIndex]);
        float error = (float)Math.Sqrt(Numbers.Median([.. variances.Select(variance => (double)variance)]));
        return new(phase.Effect.Values, Array.ConvertAll(phase.Effect.Values, _ => error), double.PositiveInfinity);
    }

    private PartMaps? Part(string name) => Array.Find(Parts, part => part.Part == name);
}
