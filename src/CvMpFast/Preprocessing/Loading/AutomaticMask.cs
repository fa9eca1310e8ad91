using System.Runtime.InteropServices;

namespace CvMpFast.Preprocessing;

/// <summary>
/// Finds the head: the voxels that are brighter than the background, which the image's rim shows.
/// All above the threshold are inside, and so are some dimmer ones: tissue that the coil sees weakly.
/// </summary>
internal sealed record AutomaticMask(bool[] IsInside, float Threshold, int DimVoxels)
{
    /// <summary>An image has a background when a third of its rim is below this share of its bright voxels.</summary>
    private const float DarkShare = 0.35f;

    /// <summary>How far the threshold is from the background to the bright voxels: low, to keep signal loss.</summary>
    private const float ThresholdShare = 0.2f;

    /// <summary>Dim tissue is well above the background's noise, and above the ghosts of the bright voxels.</summary>
    private const float TimesBackground = 4, GhostShare = 0.04f;

    /// <summary>
    /// It is also wide and even, unlike the scalp and the head's blurred edge. Around a voxel of its core, all within
    /// this many voxels in the plane differ from it by less than this factor.
    /// </summary>
    private const int CoreDepth = 2;
    private const float CoreContrast = 1.6f;

    /// <summary>A core below this share of the mask is a ventricle or a sinus, and no sign of the coil.</summary>
    private const double CoreShare = 0.01;

    /// <summary>The mask, or null for an image that has no background.</summary>
    public static AutomaticMask? Of(Grid grid, float[] brightness)
    {
        var (background, bright) = BackgroundAndBright(grid, brightness) ?? (0, 0);
        if (!(background < DarkShare * bright))
        {
            return null;
        }

        float threshold = background + (ThresholdShare * (bright - background));
        float floor = Math.Max(TimesBackground * background, GhostShare * bright);
        bool[] isInside = new bool[grid.Voxels], isDim = new bool[grid.Voxels];
        for (int voxel = 0; voxel < isInside.Length; voxel++)
        {
            isInside[voxel] = brightness[voxel] > threshold;
            isDim[voxel] = brightness[voxel] > floor && !isInside[voxel];
        }

        return new(isInside, threshold, AddDimTissue(grid, brightness, isInside, isDim));
    }

    private static (float Background, float Bright)? BackgroundAndBright(Grid grid, float[] brightness)
    {
        bool hasRimInY = grid.Y > 1, hasRimInZ = grid.Z > 1 && (grid.X == 1 || grid.Y == 1);
        var rim = new List<float>();
        for (int row = 0; row < grid.Y * grid.Z; row++)
        {
            var (z, y) = Math.DivRem(row, grid.Y);
            ReadOnlySpan<float> line = brightness.AsSpan(row * grid.X, grid.X);
            bool isRim = (hasRimInY && (y == 0 || y == grid.Y - 1)) || (hasRimInZ && (z == 0 || z == grid.Z - 1));
            rim.AddRange(isRim ? line : grid.X > 1 ? [line[0], line[^1]] : []);
        }

        float[] lit = Array.FindAll(brightness[..grid.Voxels], value => value > 0);
        return lit.Length == 0 || rim.Count == 0
            ? null
            : (Numbers.Select(CollectionsMarshal.AsSpan(rim), rim.Count / 3), Numbers.Bright(lit));
    }

    /// <summary>
    /// Under a coil that sees the rim or one side far better than the rest, whole regions of brain are below the
    /// threshold. They are the cores of the dim voxels, and the dim voxels around those. Returns how many it adds.
    /// </summary>
    private static int AddDimTissue(Grid grid, float[] brightness, bool[] isInside, bool[] isDim)
    {
        // Slabs may be thin, so the plane is that of the two longest axes.
        int[] axes = [.. Enumerable.Range(0, 3).OrderByDescending(axis => grid[axis]).Take(2)];
        int[] steps = [.. Enumerable.Range(-CoreDepth, (2 * CoreDepth) + 1)];
        int[] square =
            [.. from a in steps from b in steps select (a * grid.Stride(axes[0])) + (b * grid.Stride(axes[1]))];
        var front = new List<int>();
        for (int voxel = 0; voxel < isDim.Length; voxel++)
        {
            if (isDim[voxel] && IsCore(brightness.AsSpan(0, grid.Voxels), square, voxel))
            {
                front.Add(voxel);
            }
        }

        int before = isInside.AsSpan().Count(true);
        if (front.Count < Math.Max(CoreShare * before, 1))
        {
            return 0;
        }

        // The growth passes through bright voxels too, to reach the dim ones among them.
        var reached = new HashSet<int>(front);
        for (int step = 0; step <= 3 * CoreDepth; step++)
        {
            front.ForEach(voxel => isInside[voxel] = true);
            var around = front.SelectMany(voxel => Neighbours(grid, voxel));
            front = [.. around.Where(voxel => (isDim[voxel] || isInside[voxel]) && reached.Add(voxel))];
        }

        return isInside.AsSpan().Count(true) - before;
    }

    private static bool IsCore(ReadOnlySpan<float> brightness, int[] square, int voxel)
    {
        foreach (int step in square)
        {
            float ratio = (uint)(voxel + step) < brightness.Length ? brightness[voxel + step] / brightness[voxel] : 0;
            if (ratio is < 1 / CoreContrast or > CoreContrast)
            {
                return false;
            }
        }

        return true;
    }

    private static IEnumerable<int> Neighbours(Grid grid, int voxel) =>
        from axis in Enumerable.Range(0, 3)
        from step in (int[])[-1, 1]
        where (uint)((voxel / grid.Stride(axis) % grid[axis]) + step) < grid[axis]
        select voxel + (step * grid.Stride(axis));
}
