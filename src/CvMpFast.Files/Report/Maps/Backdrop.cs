using System.Numerics;
using CvMpFast.Data;
using CvMpFast.Files.Formats;

namespace CvMpFast.Files.Report;

/// <summary>
/// An image that maps are drawn on. <paramref name="maskIndices"/> says which of their values each of its voxels shows,
/// or −1 outside their mask, and <paramref name="coordinateOf"/> where a mask index lies in its space, in millimetres.
/// </summary>
internal sealed class Backdrop(
    string name, ImageSpace space, float[] brightness, int[] maskIndices, Func<int, double[]> coordinateOf)
{
    /// <summary>Outside the mask, a voxel with this share of the median brightness is taken for the head.</summary>
    private const double HeadShare = 0.5;

    /// <summary>The median's grey level. It is well short of white, so that colours stand out on it.</summary>
    private const float MedianGrey = 120, LightestGrey = 215;

    /// <summary>The room that is left around the head, in voxels.</summary>
    private const int Margin = 3;

    private readonly Lazy<(byte[] Greys, Box Head)> _picture = new(() => Paint(space.Grid, brightness, maskIndices));

    public string Name => name;

    public ImageSpace Space => space;

    public int[] MaskIndices => maskIndices;

    public byte[] Greys => _picture.Value.Greys;

    /// <summary>The box worth showing. It holds the mask, and any of the head that the mask has missed.</summary>
    public ViewSpace View => field ??= new(space, _picture.Value.Head);

    public static Backdrop OnOwnGrid(string name, ImageSpace space, VoxelMask mask, float[] brightness) =>
        new(name, space, brightness, mask.MaskIndices, maskIndex => space.ToMillimetres(mask.Voxels[maskIndex]));

    public double[] CoordinateOf(int maskIndex) => coordinateOf(maskIndex);

    /// <summary>Adding 0 turns −0 into 0.</summary>
    public IEnumerable<double> RoundedCoordinate(int maskIndex, int digits) =>
        CoordinateOf(maskIndex).Select(value => Math.Round(value, digits) + 0);

    public string CoordinateText(int maskIndex) =>
        string.Join(", ", RoundedCoordinate(maskIndex, digits: 0).Select(value => Invariant($"{value}")));

    /// <summary>The voxel of this image that is nearest to a voxel of the mask.</summary>
    public int VoxelOf(int maskIndex)
    {
        var point = Array.ConvertAll(CoordinateOf(maskIndex), value => (float)value);
        var at = Vector3.Round(space.ToScanner.Inverse().Apply(new(point)));
        return space.Grid.IndexOf(Within(0), Within(1), Within(2));

        int Within(int axis) => Math.Clamp((int)at[axis], 0, space.Grid[axis] - 1);
    }

    private static (byte[] Greys, Box Head) Paint(Grid grid, float[] brightness, int[] maskIndices)
    {
        const int SampledVoxels = 5000;
        var inside = Enumerable.Sequence(0, grid.Voxels - 1, (grid.Voxels / SampledVoxels) | 1)
            .Where(voxel => maskIndices[voxel] >= 0)
            .DefaultIfEmpty(Math.Max(Array.FindIndex(maskIndices, maskIndex => maskIndex >= 0), 0));
        float median = (float)Numbers.Median([.. inside.Select(voxel => (double)Math.Abs(brightness[voxel]))]);
        bool[] inX = new bool[grid.X], inY = new bool[grid.Y], inZ = new bool[grid.Z];
        var greys = new byte[grid.Voxels];
        for (int line = 0, voxel = 0; line < grid.Y * grid.Z; line++)
        {
            var (z, y) = Math.DivRem(line, grid.Y);
            for (int x = 0; x < grid.X; x++, voxel++)
            {
                float share = brightness[voxel] / median;
                if (maskIndices[voxel] >= 0 || share > HeadShare)
                {
                    inX[x] = inY[y] = inZ[z] = true;
                }

                greys[voxel] = share > 0 ? (byte)float.MinNative(share * MedianGrey, LightestGrey) : default;
            }
        }

        var across = HeadRange(inX);
        var along = HeadRange(inY);
        var up = HeadRange(inZ);
        return (greys, new(across.First, along.First, up.First, new(across.Count, along.Count, up.Count)));
    }

    /// <summary>The indices along an axis from the head's first to its last, with the margin.</summary>
    private static (int First, int Count) HeadRange(bool[] hasHead)
    {
        int first = Math.Max(Array.IndexOf(hasHead, true) - Margin, 0);
        int last = Math.Min(Array.LastIndexOf(hasHead, true) + Margin, hasHead.Length - 1);
        return (first, last - first + 1);
    }
}
