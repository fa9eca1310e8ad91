using CvMpFast.Simd;

namespace CvMpFast.Spatial;

/// <summary>A parcel's spatial basis (M) at its masked voxels, and the prior precision of each coefficient.</summary>
internal sealed class ParcelBasis<T>
    where T : unmanaged, ILanes<T>
{
    public ParcelBasis(Arena arena, BoxModes modes, (int X, int Y, int Z)[] places)
    {
        var strands = Strands.Of(modes.Box, places);
        Modes = [.. modes.Modes.OrderBy(mode => mode[strands.Axis])];
        Voxels = strands.Voxels;
        Matrix = new(arena, strands.Depths, Array.ConvertAll(Modes, mode => mode[strands.Axis]));
        Precision = arena.Take<float>(Block.Pad(Size));
        SquaredLength = new float[Size];
        var values = arena.Take<double>(places.Length).Span;
        for (int j = 0; j < Size; j++)
        {
            modes.Sample(Modes[j], places, values);
            SquaredLength[j] = (float)Numbers.Dot(values, values);

            // The 0.05 gives the constant, which the Laplacian does not penalise, a proper prior.
            Precision[j] = (float)(3 * ((Modes[j].Roughness / modes.Stiffness) + 0.05));
        }

        for (int bundle = 0, layer = 0; bundle < strands.Depths.Length; layer += strands.Depths[bundle++])
        {
            Tabulate(bundle, layer, strands, modes, places);
        }
    }

    /// <summary>The mode of each column.</summary>
    public Mode[] Modes { get; }

    /// <summary>The number of basis functions (q).</summary>
    public int Size => Modes.Length;

    /// <summary>The voxel in each slot, as an index of the places, or <see cref="Strands.Empty"/>.</summary>
    public int[] Voxels { get; }

    public int Slots => Voxels.Length;

    public StrandMatrix<T> Matrix { get; }

    /// <summary>The diagonal of M'QM, padded with zeros to whole blocks.</summary>
    public LaneBuffer<float> Precision { get; }

    /// <summary>The diagonal of M'M over the masked voxels.</summary>
    public float[] SquaredLength { get; }

    private void Tabulate(int bundle, int firstLayer, Strands strands, BoxModes modes, (int X, int Y, int Z)[] places)
    {
        int axis = strands.Axis;
        for (int slot = firstLayer * Block.Size; slot < (firstLayer + strands.Depths[bundle]) * Block.Size; slot++)
        {
            if (Voxels[slot] == Strands.Empty)
            {
                continue;
            }

            var place = places[Voxels[slot]];
            var (layer, lane) = Math.DivRem(slot, Block.Size);
            for (int j = 0; layer == firstLayer && j < Size; j++)
            {
                double flat = Modes[j][axis] == 0 ? modes.Wave(axis, 0)[0] : 1;
                Matrix.SetAcross(j, (bundle * Block.Size) + lane, (float)(modes.Across(Modes[j], place, axis) * flat));
            }

            for (int wave = 1; wave <= Modes[^1][axis]; wave++)
            {
                Matrix.SetAlong(wave, slot, (float)modes.Wave(axis, wave)[strands.Along(place)]);
            }
        }
    }
}
