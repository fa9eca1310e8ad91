using System.Numerics;
using CvMpFast.Data;

namespace CvMpFast.Registration;

/// <summary>A position in a run, in millimetres, and its brightness there, which is about 1 in the brain.</summary>
internal readonly record struct HeadPoint(Vector3 Position, float Value);

/// <summary>
/// A run's mean image as points in and around the head, at each level of detail, with most of the coil's gain divided
/// out. Only these points are compared with the template, so a slab needs no special treatment.
/// </summary>
internal sealed class HeadPoints
{
    /// <summary>Brighter than this, after the gain is divided out, is brain and not scalp.</summary>
    public const float BrainValue = 0.45f;

    /// <summary>Below this share of the bright voxels is air, even on the side that a coil leaves dark.</summary>
    private const float AirShare = 0.08f;

    /// <summary>The gain is smooth over this many millimetres in a human head.</summary>
    private const float GainReach = 45;

    /// <summary>
    /// In a human head, the dark fluid and bone around the brain are at least this many millimetres thick.
    /// </summary>
    private const double Rim = 5;

    /// <summary>For each level. More points would not make it more exact.</summary>
    private static readonly int[] MostPoints = [30_000, 6000, 2000];

    /// <summary>With a <paramref name="brain"/>, only the points in that and its rim are kept.</summary>
    public HeadPoints(SpatialImage image, double scale, SpatialImage? brain = null)
    {
        SpatialImage[] levels = [.. Enumerable.Range(0, Template.Levels)
            .Select(level => image.Shrunk(image.BoxFor(Template.FinestCell * scale * (1 << level))))];
        var blocks = levels[^1];
        float bright = blocks.Bright;
        bool[] isHead = Array.ConvertAll(blocks.Values, value => value > AirShare * bright);
        var gain = Gain(blocks, isHead, bright, (float)(GainReach * scale));
        var kept = brain?.Marking(new Morphology(brain).Grown(brain.IsMarked, Rim * scale));
        Levels = [.. levels.Zip(MostPoints, (level, most) => Array.FindAll(
            PointsOf(level, gain, kept is null ? most : 2 * most), point => !(kept?.Linear(point.Position) < 0.5f)))];
        var tissue = Array.FindAll(Levels[1], point => point.Value > BrainValue);
        Centre = tissue.Aggregate(Vector3.Zero, (sum, point) => sum + point.Position) / Math.Max(tissue.Length, 1);

        int thinnest = Enumerable.Range(0, 3).MinBy(axis => image.Grid[axis] * image.Spacing(axis));
        Thickness = image.Grid[thinnest] * image.Spacing(thinnest);
        Across = Vector3.Normalize(image.ToSpace.Column(thinnest));
    }

    /// <summary>From the finest level to the coarsest.</summary>
    public HeadPoint[][] Levels { get; }

    /// <summary>The centre of what it has of the brain.</summary>
    public Vector3 Centre { get; }

    /// <summary>The image's shortest side in millimetres, and the direction of that.</summary>
    public double Thickness { get; }

    public Vector3 Across { get; }

    /// <summary>
    /// The brightness of the tissue around each block, Σ k v³ / Σ k v², with k = (1 + d² / reach²)⁻⁴. The powers favour
    /// the brain over its rim and the scalp. It is 0 for a block that is not in or beside the head.
    /// </summary>
    private static SpatialImage Gain(SpatialImage blocks, bool[] isHead, float bright, float reach)
    {
        HeadPoint[] head = [.. Enumerable.Range(0, isHead.Length).Where(block => isHead[block])
            .Select(i => new HeadPoint(blocks.CoordinateOf(i) / reach, Math.Min(blocks.Values[i] / bright, 1)))];
        bool[] isNear = new Morphology(blocks.Grid, [1, 1, 1]).Grown(isHead, 2.45);
        var gain = new float[isNear.Length];
        foreach (int block in Enumerable.Range(0, gain.Length).Where(block => isNear[block]))
        {
            var position = blocks.CoordinateOf(block) / reach;
            float sumOfCubes = 0, sumOfSquares = 0;
            foreach (var (other, value) in head)
            {
                float spread = 1 + Vector3.DistanceSquared(position, other), root = value / (spread * spread);
                sumOfSquares += root * root;
                sumOfCubes += root * root * value;
            }

            gain[block] = bright * sumOfCubes / sumOfSquares;
        }

        return blocks with { Values = gain };
    }

    /// <summary>The points that have a gain all around them, thinned evenly where they are too many.</summary>
    private static HeadPoint[] PointsOf(SpatialImage level, SpatialImage gain, int most)
    {
        const double GoldenStep = 0.6180339887498949;
        double near = gain.Values.Count(value => value > 0) / (double)gain.Values.Length;
        double kept = most / (near * level.Values.Length);
        var toBlocks = gain.ToSpace.Inverse();
        var points = new List<HeadPoint>();
        for (int voxel = 0; voxel < level.Values.Length; voxel++)
        {
            double draw = voxel * GoldenStep;
            if (draw - (long)draw >= kept)
            {
                continue;
            }

            var position = level.CoordinateOf(voxel);
            var corners = new Corners(gain.Grid, toBlocks.Apply(position));
            float sum = 0, least = float.MaxValue;
            for (int corner = 0; corner < Corners.Count; corner++)
            {
                sum += corners.Weight(corner) * gain.Values[corners.Voxel(corner)];
                least = Math.Min(least, gain.Values[corners.Voxel(corner)]);
            }

            if (least > 0)
            {
                points.Add(new(position, level.Values[voxel] / sum));
            }
        }

        return [.. points];
    }
}
