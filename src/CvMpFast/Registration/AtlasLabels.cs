using System.Numerics;
using CvMpFast.Data;

namespace CvMpFast.Registration;

/// <summary>An atlas's label for each analysed voxel.</summary>
internal sealed class AtlasLabels
{
    private readonly SpatialImage _atlas;
    private readonly Func<int, Vector3> _placeOf;

    /// <param name="atlas">The labels, with 0 for none.</param>
    /// <param name="mask">The analysed voxels.</param>
    /// <param name="placeOf">Where a voxel is in the atlas's space.</param>
    public AtlasLabels(SpatialImage atlas, VoxelMask mask, Func<int, Vector3> placeOf)
    {
        _atlas = atlas;
        _placeOf = maskIndex => placeOf(mask.Voxels[maskIndex]);
        ByMaskIndex = Array.ConvertAll(mask.Voxels, voxel => (int)atlas.Nearest(placeOf(voxel)));
        Regions = [.. Enumerable.Range(0, mask.Count).Where(maskIndex => ByMaskIndex[maskIndex] != 0).GroupBy(maskIndex => ByMaskIndex[maskIndex])
            .OrderBy(region => region.Key).Select(region => (region.Key, region.ToArray()))];
    }

    public int[] ByMaskIndex { get; }

    /// <summary>The labels that some analysed voxel has, each with its mask indices.</summary>
    public List<(int Label, int[] MaskIndices)> Regions { get; }

    /// <summary>An atlas of a few nuclei labels little too, but the mask then has all its labels.</summary>
    public Diagnostic? Judgement()
    {
        const double Little = 0.1;
        double share = (double)Regions.Sum(region => region.MaskIndices.Length) / ByMaskIndex.Length;
        bool isMissed = share < Little
            && 2 * Regions.Count < _atlas.Values.Where(label => label != 0).Distinct().Count();
        return isMissed ? Diagnostic.AtlasMissesMask(share) : null;
    }

    /// <summary>The nearest label within two voxels of the maps, for a peak that has none. It is 0 for none.</summary>
    public int Near(int maskIndex, double voxelSize)
    {
        const int Steps = 4;
        var place = _placeOf(maskIndex);
        var steps = Enumerable.Range(-Steps, (2 * Steps) + 1).ToList();
        var offsets = steps.SelectMany(x => steps.SelectMany(y => steps.Select(z => new Vector3(x, y, z))));
        return offsets.Where(offset => offset.Length() <= Steps).OrderBy(offset => offset.LengthSquared())
            .Select(offset => (int)_atlas.Nearest(place + (offset * (float)(voxelSize / 2))))
            .FirstOrDefault(label => label != 0);
    }
}
