using System.Numerics;
using CvMpFast.Data;

namespace CvMpFast.Registration;

internal sealed class AtlasLabels
{
    private readonly SpatialImage _atlas;
    private readonly Func<int, Vector3> _coordinateOf;

    /// <summary>From labels with 0 for none, and each voxel's coordinate in the atlas's space.</summary>
    public AtlasLabels(SpatialImage atlas, VoxelMask mask, Func<int, Vector3> coordinateOf)
    {
        _atlas = atlas;
        _coordinateOf = maskIndex => coordinateOf(mask.Voxels[maskIndex]);
        ByMaskIndex = Array.ConvertAll(mask.Voxels, voxel => (int)atlas.Nearest(coordinateOf(voxel)));
        Regions = [.. Enumerable.Range(0, mask.Count).Where(i => ByMaskIndex[i] != 0).GroupBy(i => ByMaskIndex[i])
            .OrderBy(region => region.Key).Select(region => (region.Key, region.ToArray()))];
    }

    public int[] ByMaskIndex { get; }

    /// <summary>The labels that some analysed voxel has, each with its mask indices.</summary>
    public List<(int Label, int[] MaskIndices)> Regions { get; }

    /// <summary>Warns if few voxels have a label, unless the atlas is small and the mask has most of it.</summary>
    public Diagnostic? Diagnose()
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
        var coordinate = _coordinateOf(maskIndex);
        var steps = Enumerable.Range(-Steps, (2 * Steps) + 1).ToList();
        var offsets = steps.SelectMany(x => steps.SelectMany(y => steps.Select(z => new Vector3(x, y, z))));
        return offsets.Where(offset => offset.Length() <= Steps).OrderBy(offset => offset.LengthSquared())
            .Select(offset => (int)_atlas.Nearest(coordinate + (offset * (float)(voxelSize / 2))))
            .FirstOrDefault(label => label != 0);
    }
}
