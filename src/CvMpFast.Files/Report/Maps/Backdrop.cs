using System.Numerics;
using CvMpFast.Data;
using CvMpFast.Files.Formats;

namespace CvMpFast.Files.Report;

/// <summary>
/// An image that maps are drawn on. <paramref name="MaskIndices"/> says which of their values each of its voxels shows,
/// or −1 outside their mask, and <paramref name="CoordinateOf"/> where a mask index lies in its space, in millimetres.
/// </summary>
internal sealed record Backdrop(
    string Name, ImageSpace Space, float[] Brightness, int[] MaskIndices, Func<int, double[]> CoordinateOf)
{
    /// <summary>Outside the mask, a voxel with this share of the median brightness is taken for the head.</summary>
    private const double HeadShare = 0.5;

    /// <summary>The median's grey level. It is well short of white, so that colours stand out on it.</summary>
    private const float MedianGrey = 120, LightestGrey = 215;

    /// <summary>The room that is left around the head, in voxels.</summary>
    private const int Margin = 3;

    private readonly Lazy<(byte[] Greys, Box Head)> _picture = new(() => Paint(Space.Grid, Brightness, MaskIndices));

    public byte[] Greys => _picture.Value.Greys;

    /// <summary>The box worth showing. It holds the mask, and any of the head that the mask has missed.</summary>
    public ViewSpace View => field ??= new(Space, _picture.Value.Head);

    public static Backdrop OnOwnGrid(string name, ImageSpace space, VoxelMask mask, float[] brightness) =>
        new(name, space, brightness, mask.MaskIndices, maskIndex => space.ToMillimetres(mask.Voxels[maskIndex]));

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

    private static (byte[] Greys, Box Head) Paint(Grid grid, float[] brightness, int[] maskIndices)
    {
        const int SampledVoxels = 5000;
        var inside = Numbers.SampleOfGrid(grid.Voxels, SampledVoxels)
            .Where(voxel => maskIndices[voxel] >= 0 && brightness[voxel] != 0)
            .DefaultIfEmpty(Math.Max(Array.FindIndex(maskIndices, maskIndex => maskIndex >= 0), 0));
        float median = (float)Numbers.Median([.. inside.Select(voxel => (double)Math.Abs(brightness[voxel]))]);
        var greys = new byte[grid.Voxels];
        var head = new int[grid.Voxels];
        for (int voxel = 0; voxel < greys.Length; voxel++)
        {
            float share = brightness[voxel] / median;
            greys[voxel] = share > 0 ? (byte)float.MinNative(share * MedianGrey, LightestGrey) : default;
            head[voxel] = maskIndices[voxel] >= 0 || share > HeadShare ? voxel : -1;
        }

        return (greys, Box.Around(grid, [head]).Grown(Margin, new(0, 0, 0, grid)));
    }
}
