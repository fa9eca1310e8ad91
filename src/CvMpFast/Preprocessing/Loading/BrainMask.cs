using CvMpFast.Data;

namespace CvMpFast.Preprocessing;

/// <summary>
/// Where a registration puts the brain on a run's grid, and by how many millimetres it may be off. It also carries any
/// mask that was given in the template's space.
/// </summary>
internal sealed record KnownAnatomy(bool[]? IsBrain, double Doubt, ImageSeries? Mask);

/// <summary>
/// Finds the brain within a human head. The skull is dark, so shrinking the tissue cuts the brain from the scalp and
/// leaves next to nothing of the eyes. What remains is grown back, and gets a margin for the veins on its surface.
/// </summary>
internal static class BrainMask
{
    /// <summary>Tissue has this share of the brain's brightness around it.</summary>
    private const float TissueShare = 0.55f;

    /// <summary>
    /// In millimetres: the cells of the gain, how far tissue is shrunk and grown back, and the margin.
    /// </summary>
    private const double GainCell = 9, Bridge = 6, Regrowth = 10, Margin = 4;

    /// <summary>A slab can cut a piece of brain from the rest. An eye's core is far smaller than this share.</summary>
    private const double LeastPiece = 0.02;

    /// <summary>The brain is at least this share of a head in a run, which shows little scalp.</summary>
    private const double LeastShare = 0.5;

    /// <summary>The mask, or null where the head is not a human's: in a phantom, an animal or a few slices.</summary>
    public static bool[]? Of(FitGeometry geometry, float[] brightness, bool[] isHead, KnownAnatomy? known)
    {
        const int LeastSlices = 6;
        const double LargestVoxel = 6.5;
        double[] spacing = geometry.Spacing;
        if (geometry.VoxelSize is null || geometry.HeadScale < 1 || geometry.Grid.ThinnestSide < LeastSlices
            || spacing.Max() > LargestVoxel)
        {
            return null;
        }

        var shape = new Morphology(geometry.Grid, spacing);
        var image = new SpatialImage(
            geometry.Grid, brightness[..isHead.Length], AffineMap.Scaling(spacing[0], spacing[1], spacing[2]));
        float[] even = CoilGain.Removed(image, GainCell).Values;
        bool[] isTissue = Array.ConvertAll(even, value => value > TissueShare);
        bool[] core = shape.Largest(shape.Shrunk(isTissue, Bridge), LeastPiece);
        bool[] brain = shape.Largest(Morphology.Both(shape.Grown(core, Regrowth), isTissue), LeastPiece);
        if (known?.IsBrain is { } registered)
        {
            brain = Morphology.Either(registered, Morphology.Both(brain, shape.Grown(registered, known.Doubt)));
        }
        else if (brain.Count(true) < LeastShare * isHead.Count(true) || !HasHumanShape(new(geometry, brain)))
        {
            return null;
        }

        bool[] withMargin = Morphology.Both(shape.Grown(brain, Math.Max(Margin, spacing.Max())), isHead);
        bool[] found = Morphology.Either(withMargin, Morphology.Both(brain, isTissue));

        // A hole that has no signal at all was masked by the user.
        bool[] filled = shape.Filled(Morphology.Either(found, DarkMiddle(shape, brain, even)));
        return Morphology.Both(filled, Array.ConvertAll(even, value => value > 0));
    }

    /// <summary>
    /// A coil of many small loops leaves the thalamus and the brainstem too dark to pass for tissue. They are thick,
    /// lie in a hollow of the brain, and are still brighter than air and bone.
    /// </summary>
    private static bool[] DarkMiddle(Morphology shape, bool[] brain, float[] even)
    {
        const double HollowRadius = 35;
        const float DimShare = 0.25f;
        bool[] isDim = Array.ConvertAll(even, value => value > DimShare);
        return shape.Grown(shape.Shrunk(Morphology.Both(shape.Closed(brain, HollowRadius), isDim), Bridge), Bridge);
    }

    /// <summary>
    /// A brain's two longest axes, as standard deviations in millimetres, are within these limits from infancy on, also
    /// in a slab. A sphere or a bottle has two that are equal.
    /// </summary>
    private static bool HasHumanShape(VoxelMask brain)
    {
        const double Shortest = 20, Longest = 55, LeastElongation = 1.04;
        double[][] coordinates = [.. Enumerable.Range(0, 3).Select(axis =>
        {
            double[] along = [.. Numbers.Sample(brain.Count, 5000).Select(maskIndex =>
                brain.Voxels[maskIndex] / brain.Grid.Stride(axis) % brain.Grid[axis] * brain.Geometry.Spacing[axis])];
            double mean = along.Average();
            return Array.ConvertAll(along, value => (value - mean) / Math.Sqrt(along.Length));
        })];
        double[] axes = [.. Numbers.Products(coordinates, coordinates).Evd().EigenValues
            .Select(variance => Math.Sqrt(Math.Abs(variance.Real))).Order()];
        return axes[1] > Shortest && axes[2] < Longest
            && axes[2] > LeastElongation * axes[1] && axes[1] > LeastElongation * axes[0];
    }
}
