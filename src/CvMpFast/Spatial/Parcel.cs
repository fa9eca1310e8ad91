using CvMpFast.Voxels;

namespace CvMpFast.Spatial;

/// <summary>The voxels of one chain.</summary>
/// <param name="Number">Its place among all the boxes, empty ones too. It keys the random streams.</param>
/// <param name="Core">The box whose voxels it reports.</param>
/// <param name="Box">That box and its halo, whose voxels inform the field and are reported by their own parcels.</param>
/// <param name="Ranks">The masked voxels, those of the core first.</param>
/// <param name="CoreCount">How many are in the core.</param>
internal sealed record Parcel(int Number, Box Core, Box Box, int[] Ranks, int CoreCount)
{
    /// <summary>The parcels that hold any voxel, largest first, which is the order that balances the workers.</summary>
    public static Parcel[] Of(VoxelMask mask, int? count, int halo) => [.. Parcellation.Split(mask.Bounds, count).Select((core, number) =>
    {
        var box = core.Grown(halo, mask.Bounds);
        var ranks = mask.Within(core);
        return new Parcel(number, core, box, ranks.Count == 0 ? [] : [.. ranks, .. mask.Within(box, except: core)], ranks.Count);
    }).Where(parcel => parcel.CoreCount > 0).OrderByDescending(parcel => parcel.Ranks.Length)];

    /// <summary>The coordinates of each voxel within <see cref="Box"/>.</summary>
    public (int X, int Y, int Z)[] Places(VoxelMask mask) => Array.ConvertAll(Ranks, rank =>
    {
        var (x, y, z) = mask.Grid.PositionOf(mask.Voxels[rank]);
        return (x - Box.X, y - Box.Y, z - Box.Z);
    });
}
