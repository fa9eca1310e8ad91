using System.Numerics;
using CvMpFast.Findings;
using CvMpFast.Space;

namespace CvMpFast.Registration;

/// <summary>An atlas's label for each analysed voxel.</summary>
internal sealed class AtlasLabels
{
    private readonly PlacedImage _atlas;
    private readonly Func<int, Vector3> _placeOf;

    /// <param name="atlas">The labels, with 0 for none.</param>
    /// <param name="mask">The analysed voxels.</param>
    /// <param name="placeOf">Where a voxel is in the atlas's space.</param>
    public AtlasLabels(PlacedImage atlas, VoxelMask mask, Func<int, Vector3> placeOf)
    {
        _atlas = atlas;
        _placeOf = rank => placeOf(mask.Voxels[rank]);
        ByRank = Array.ConvertAll(mask.Voxels, voxel => (int)atlas.Nearest(placeOf(voxel)));
        Regions = [.. Enumerable.Range(0, mask.Count).Where(rank => ByRank[rank] != 0).GroupBy(rank => ByRank[rank])
            .OrderBy(region => region.Key).Select(region => (region.Key, region.ToArray()))];
    }

    public int[] ByRank { get; }

    /// <summary>The labels that some analysed voxel has, each with its ranks.</summary>
    public List<(int Label, int[] Ranks)> Regions { get; }

    /// <summary>An atlas of a few nuclei labels little too, but the mask then has all its labels.</summary>
    public Finding? Judgement()
    {
        const double Little = 0.1;
        double share = (double)Regions.Sum(region => region.Ranks.Length) / ByRank.Length;
        bool isMissed = share < Little
            && 2 * Regions.Count < _atlas.Values.Where(label => label != 0).Distinct().Count();
        return isMissed ? new AtlasMissesMask(share) : null;
    }

    /// <summary>The nearest label within two voxels of the maps, for a peak that has none. It is 0 for none.</summary>
    public int Near(int rank, double voxelSize)
    {
        const int Steps = 4;
        var place = _placeOf(rank);
        var steps = Enumerable.Range(-Steps, (2 * Steps) + 1).ToList();
        var offsets = steps.SelectMany(x => steps.SelectMany(y => steps.Select(z => new Vector3(x, y, z))));
        return offsets.Where(offset => offset.Length() <= Steps).OrderBy(offset => offset.LengthSquared())
            .Select(offset => (int)_atlas.Nearest(place + (offset * (float)(voxelSize / 2))))
            .FirstOrDefault(label => label != 0);
    }
}
