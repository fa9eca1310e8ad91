using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Inference;

/// <summary>One way to filter the images before their peak is sought.</summary>
/// <param name="Millimetres">The smoothing's full width at half maximum.</param>
/// <param name="IsHighPassed">Whether each voxel first loses the local mean around it.</param>
/// <param name="IsForVeins">Whether it is fine enough for the phase beside a vein.</param>
internal readonly record struct SmoothingWidth(double Millimetres, bool IsHighPassed, bool IsForVeins = false)
{
    /// <summary>In z units. It leaves a search about a third of the family's error rate that it would have.</summary>
    private const float Step = 0.4f;

    /// <summary>
    /// How much higher a peak must be in this search, because it is less likely to be a response. Most of what follows
    /// a task over a wide area is not one. In the phase, all that is wider than a vein is more likely the field.
    /// </summary>
    public float Penalty(bool isPhase) => (IsHighPassed ? 0 : Step) + (isPhase && !IsForVeins ? Step : 0);
}

/// <summary>
/// The widths at which a fit's maps are searched. Real noise is mostly wide, and now and then follows a task over much
/// of the brain. Taking off the local mean leaves a response of one to two centimetres with far less noise around it.
/// </summary>
internal sealed class SmoothingWidths
{
    /// <summary>
    /// In a mask that holds less of the local mean's Gaussian, the mean is shrunk, or it would take the whole response.
    /// </summary>
    private const float LeastMeanShare = 0.25f;

    /// <summary>In usual voxels: a vein or a small patch, a usual region, a wide one, and the local mean.</summary>
    private const double Fine = 4.0 / 3, Usual = 2.5, Wide = 4, Mean = 8;

    /// <summary>
    /// A Gaussian that is sampled at this share of its width loses under a tenth of a peak between samples.
    /// </summary>
    private const double SampleShare = 0.85;

    private readonly FitGeometry _geometry;

    /// <summary>
    /// The usual voxel shrinks with a field of view that is smaller than a human head, but not below the
    /// true ones. Voxels of unknown size are usual themselves.
    /// </summary>
    public SmoothingWidths(FitGeometry geometry)
    {
        _geometry = geometry;
        double voxel = geometry.Spacing.Where((_, axis) => geometry.Grid[axis] > 1).DefaultIfEmpty(1).Min();
        double unit =
            geometry.VoxelSize is null ? voxel : Math.Max(FitGeometry.HumanVoxel * geometry.HeadScale, voxel / 2);

        // A vein's field changes its sign within two voxels of any size.
        Searched =
        [
            new(Fine * Math.Min(voxel, unit), IsHighPassed: true, IsForVeins: true),
            new(Usual * unit, IsHighPassed: true),
            new(Wide * unit, IsHighPassed: false),
        ];
        LocalMeanMillimetres = Mean * unit;
    }

    /// <summary>The finest first.</summary>
    public SmoothingWidth[] Searched { get; }

    public double LocalMeanMillimetres { get; }

    /// <summary>The local mean's Gaussian. The mean is smooth, so every second row and plane will do.</summary>
    public AxisBlur[] AlongMean => [.. Along(LocalMeanMillimetres, longestStride: 2)
        .Select((blur, axis) => axis == 0 ? blur with { Stride = 1 } : blur)];

    /// <summary>The Gaussian of a width along each axis, with the stride that it allows.</summary>
    public AxisBlur[] Along(double millimetres, int longestStride = int.MaxValue) =>
        Array.ConvertAll(_geometry.Spacing, size => new AxisBlur(
            millimetres / size / AxisBlur.WidthOverDeviation,
            (int)Math.Clamp(SampleShare * millimetres / size, 1, longestStride)));

    public LocalMean<T> MeanOver<T>(int[] voxels)
        where T : unmanaged, ILanes<T> => new(_geometry.Grid, voxels, AlongMean, LeastMeanShare);
}
