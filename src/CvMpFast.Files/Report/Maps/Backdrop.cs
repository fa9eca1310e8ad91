using System.Numerics;
using CvMpFast.Data;
using CvMpFast.Files.Formats;
using CvMpFast.Registration;

namespace CvMpFast.Files.Report;

/// <summary>
/// An image that maps are drawn on, and the name of its space. <paramref name="IndicesOf"/> says where each of its
/// voxels lies on the maps' grid, and <paramref name="CoordinateOf"/> where a mask index lies in its space, in mm.
/// </summary>
internal sealed record Backdrop(
    string Name, ImageSpace Space, float[] Brightness, VoxelMask Mask, Func<int, Vector3> IndicesOf,
    Func<int, double[]> CoordinateOf)
{
    /// <summary>Outside the mask, a voxel with this share of the median brightness is taken for the head.</summary>
    private const double HeadShare = 0.5;

    /// <summary>The median's grey level. It is well short of white, so that colours stand out on it.</summary>
    private const float MedianGrey = 120, LightestGrey = 215;

    /// <summary>The room that is left around the head, in voxels, and around a T1's brain, in millimetres.</summary>
    private const int Margin = 3, BrainMargin = 8;

    /// <summary>What starts the names of its coordinates in confirmed.tsv.</summary>
    public string ColumnName { get; init; } = "peak";

    /// <summary>What brings the maps to this grid, unless it is their own.</summary>
    public Lazy<MapResampler>? Resampler { get; init; }

    /// <summary>The mask index that each voxel shows, or −1.</summary>
    public int[] MaskIndices => Resampler?.Value.Nearest ?? Mask.MaskIndices;

    /// <summary>The box worth showing. It holds the mask, and any of the head that the mask has missed.</summary>
    public ViewSpace View
    {
        get => field ??= new(Space, Head());
        private init;
    }

    /// <summary>A T1's brightness is squared, which sets the grey matter off from the white.</summary>
    private bool IsAnatomy { get; init; }

    private float Median { get; } = MedianInMask(Space.Grid, Brightness, Mask, IndicesOf);

    public static Backdrop OnOwnGrid(string name, ImageSpace space, VoxelMask mask, float[] brightness) => new(
        name, space, brightness, mask,
        voxel => space.Grid.PositionOf(voxel) is var (x, y, z) ? new(x, y, z) : default,
        maskIndex => space.ToMillimetres(mask.Voxels[maskIndex]));

    /// <summary>
    /// The same space with a template's brain at its own resolution, for the figure. The function leads from its
    /// millimetres to the maps' voxel indices.
    /// </summary>
    public Backdrop Finer(Template template, Func<Vector3, Vector3> toIndices)
    {
        var image = template.Image.Cropped(template.Brain, BrainMargin * template.Scale);
        var space = ImageSpace.Of(image) with { IsOriented = Space.IsOriented };
        return new(Name, space, image.Values, Mask, voxel => toIndices(image.CoordinateOf(voxel)), CoordinateOf)
        {
            View = new(space),
            IsAnatomy = true,
        };
    }

    public byte Grey(int voxel) => Brightness[voxel] / Median is > 0 and var share
        ? (byte)float.MinNative(share * (IsAnatomy ? 1.15f * share : 1) * MedianGrey, LightestGrey)
        : default;

    /// <summary>Adding 0 turns −0 into 0.</summary>
    public IEnumerable<double> RoundedCoordinate(int maskIndex, int digits) =>
        CoordinateOf(maskIndex).Select(value => Math.Round(value, digits) + 0);

    public string CoordinateText(int maskIndex) =>
        string.Join(", ", RoundedCoordinate(maskIndex, digits: 0).Select(value => Invariant($"{value}")));

    /// <summary>The voxel of this image that is nearest to a voxel of the mask.</summary>
    public int VoxelOf(int maskIndex)
    {
        var coordinate = Array.ConvertAll(CoordinateOf(maskIndex), value => (float)value);
        var at = Vector3.Round(Space.ToScanner.Inverse().Apply(new(coordinate)));
        return Space.Grid.IndexOf(Within(0), Within(1), Within(2));

        int Within(int axis) => Math.Clamp((int)at[axis], 0, Space.Grid[axis] - 1);
    }

    private static float MedianInMask(Grid grid, float[] brightness, VoxelMask mask, Func<int, Vector3> indicesOf)
    {
        var inside = Numbers.SampleOfGrid(grid.Voxels, 5000).Where(voxel => brightness[voxel] != 0
            && Corners.Nearest(mask.Grid, indicesOf(voxel)) is int near && mask.MaskIndices[near] >= 0);
        double[] values = [.. inside.Select(voxel => (double)Math.Abs(brightness[voxel]))];
        return values.Length > 0 ? (float)Numbers.Median(values) : brightness.Max(Math.Abs);
    }

    private Box Head()
    {
        int[] head = new int[Space.Grid.Voxels], maskIndices = MaskIndices;
        for (int voxel = 0; voxel < head.Length; voxel++)
        {
            head[voxel] = maskIndices[voxel] >= 0 || Brightness[voxel] > HeadShare * Median ? voxel : -1;
        }

        return Box.Around(Space.Grid, [head]).Grown(Margin, new(0, 0, 0, Space.Grid));
    }
}
