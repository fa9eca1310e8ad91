using CommunityToolkit.HighPerformance.Buffers;
using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Posterior;

/// <summary>The voxels of one chain.</summary>
/// <param name="Number">Its place among all the boxes, empty ones too. Centred ones follow the lattice's.</param>
/// <param name="Box">
/// Its core, which it reports, and the halo around that. The halo's voxels inform the spatial effect, and are reported
/// by their own parcels.
/// </param>
/// <param name="MaskIndices">The masked voxels, those of the core first.</param>
/// <param name="CoreCount">How many are in the core.</param>
internal sealed record Parcel(int Number, Box Box, int[] MaskIndices, int CoreCount)
{
    /// <summary>What keys its random streams.</summary>
    public ulong Stream { get; init; } = (ulong)Number;

    /// <summary>Whether it is what was left when all the evidence had been given parcels of its own.</summary>
    public bool IsQuiet { get; init; }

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
        return [.. parcels.Where(parcel => parcel.CoreCount > 0).OrderByDescending(parcel => parcel.MaskIndices.Length)];
    }

    /// <summary>The coordinates of each voxel within <see cref="Box"/>.</summary>
    public (int X, int Y, int Z)[] Positions(VoxelMask mask) => Array.ConvertAll(MaskIndices, maskIndex =>
    {
        var (x, y, z) = mask.Grid.PositionOf(mask.Voxels[maskIndex]);
        return (x - Box.X, y - Box.Y, z - Box.Z);
    });
}
