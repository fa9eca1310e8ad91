using CvMpFast.Files.Drawing;
using CvMpFast.Space;

namespace CvMpFast.Files.Report;

/// <summary>The image that maps are drawn on: the baseline in the mask, and the first scans' mean around it.</summary>
internal sealed class Anatomy
{
    /// <summary>Outside the mask, a voxel with this share of the median brightness is taken for the head.</summary>
    private const double HeadShare = 0.5;

    /// <summary>The room that is left around the head, in voxels.</summary>
    private const int Margin = 3;

    public Anatomy(FitResult result)
    {
        var ranks = result.Mask.Mask.Ranks;
        var baseline = result.Runs[0].Baseline.Values;
        double median = Numbers.Median([.. Numbers.Sample(baseline.Length).Select(rank => Math.Abs(baseline[rank]))]);
        var grid = result.Grid;
        bool[] inX = new bool[grid.X], inY = new bool[grid.Y], inZ = new bool[grid.Z];
        Greys = new byte[grid.Voxels];
        for (int line = 0, voxel = 0; line < grid.Y * grid.Z; line++)
        {
            var (z, y) = Math.DivRem(line, grid.Y);
            for (int x = 0; x < grid.X; x++, voxel++)
            {
                float brightness = ranks[voxel] >= 0 ? baseline[ranks[voxel]] : result.Brightness[voxel];
                if (ranks[voxel] >= 0 || brightness > HeadShare * median)
                {
                    inX[x] = inY[y] = inZ[z] = true;
                }

                // The median is mid-grey, so a flat image is too.
                Greys[voxel] = Colour.Grey(brightness / (2 * median)).Red;
            }
        }

        var (across, along, up) = (Stretch(inX), Stretch(inY), Stretch(inZ));
        Head = new(across.First, along.First, up.First, new(across.Count, along.Count, up.Count));
    }

    /// <summary>The grey level of each voxel of the grid.</summary>
    public byte[] Greys { get; }

    /// <summary>The box worth showing. It holds the mask, and any of the head that the mask has missed.</summary>
    public Box Head { get; }

    public Colour At(int voxel) => new(Greys[voxel], Greys[voxel], Greys[voxel]);

    /// <summary>The places along an axis from the head's first to its last, with the margin.</summary>
    private static (int First, int Count) Stretch(bool[] hasHead)
    {
        int first = Math.Max(Array.IndexOf(hasHead, true) - Margin, 0);
        int last = Math.Min(Array.LastIndexOf(hasHead, true) + Margin, hasHead.Length - 1);
        return (first, last - first + 1);
    }
}
