using CommunityToolkit.HighPerformance.Buffers;
using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Posterior;

/// <summary>
/// The voxels of one chain: the masked ones in a box, those of its core first. It reports only the core. The others,
/// its halo, inform the spatial effect. Its number counts all the lattice's boxes, empty or not, and then centred ones.
/// </summary>
internal sealed record Parcel(int Number, Box Box, int[] MaskIndices, int CoreCount)
{
    /// <summary>The key of its random streams.</summary>
    public ulong Stream { get; init; } = (ulong)Number;

    /// <summary>Whether it holds only voxels that no parcel centred on evidence reports.</summary>
    public bool LacksEvidence { get; init; }

    /// <summary>The fixed parcels that hold any voxel, largest first, which balances the workers.</summary>
    public static Parcel[] Lattice(VoxelMask mask, ResolvedSettings settings, FitContext context)
    {
        var cores = settings.CentresParcels
            ? Parcellation.WithSides(mask.Bounds, new ParcelShape(mask).LatticeSides)
            : Parcellation.Split(mask.Bounds, settings.Given.Parcels);
        var parcels = new Parcel[cores.Count];
        context.ForEach(parcels.Length, number =>
        {
            var box = cores[number].Grown(settings.Halo, mask.Bounds);
            using var maskIndices = SpanOwner<int>.Allocate(box.Size.Voxels);
            int core = mask.Within(cores[number], maskIndices.Span);
            int halo = core == 0 ? 0 : mask.Within(box, maskIndices.Span[core..], except: cores[number]);
            parcels[number] = new(number, box, maskIndices.Span[..(core + halo)].ToArray(), core);
        });
        return [.. parcels.Where(p => p.CoreCount > 0).OrderByDescending(p => p.MaskIndices.Length)];
    }

    /// <summary>The coordinates of each voxel within <see cref="Box"/>.</summary>
    public (int X, int Y, int Z)[] Positions(VoxelMask mask) => Array.ConvertAll(MaskIndices, maskIndex =>
    {
        var (x, y, z) = mask.Grid.PositionOf(mask.Voxels[maskIndex]);
        return (x - Box.X, y - Box.Y, z - Box.Z);
    });
}
