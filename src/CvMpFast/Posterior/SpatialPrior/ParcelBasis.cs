using CvMpFast.Runtime;

namespace CvMpFast.Posterior;

/// <summary>A parcel's spatial basis (M) at its masked voxels, and the prior precision of each coefficient.</summary>
internal sealed class ParcelBasis<T>
    where T : unmanaged, ILanes<T>
{
    /// <summary>Added to each eigenvalue, so that the constant, whose own is 0, has a proper prior.</summary>
    private const double Ridge = 0.05;

    /// <summary>The unit of κ. It only scales the prior of κ, whose default was chosen with it.</summary>
    private const double Unit = 3;

    public ParcelBasis(Arena arena, BoxModes modes, (int X, int Y, int Z)[] places)
    {
        var strands = Strands.Of(modes, places);
        Modes = modes.InOrderAlong(strands.Axis);
        Voxels = strands.Voxels;
        VoxelCount = places.Length;
        Fill = (double)places.Length / modes.Box.Voxels;
        Precision = Array.ConvertAll(Modes, mode => (float)(Unit * ((mode.Roughness / modes.Stiffness) + Ridge)));
        Matrix = new(arena, strands.Depths, Array.ConvertAll(Modes, mode => mode[strands.Axis]));
        for (int bundle = 0, layer = 0; bundle < strands.Depths.Length; layer += strands.Depths[bundle++])
        {
            TabulateAcross(bundle, layer, strands.Axis, modes, places);
        }

        for (int wave = 1; wave < modes.Waves(strands.Axis); wave++)
        {
            double[] values = modes.Wave(strands.Axis, wave);
            for (int slot = 0; slot < Slots; slot++)
            {
                int voxel = Voxels[slot];
                Matrix.SetAlong(wave, slot, voxel == Strands.Empty ? 0 : (float)values[strands.Along(places[voxel])]);
            }
        }
    }

    /// <summary>The mode of each column.</summary>
    public Mode[] Modes { get; }

    /// <summary>The number of basis functions (q).</summary>
    public int Size => Modes.Length;

    /// <summary>The voxel in each slot, as an index of the places, or <see cref="Strands.Empty"/>.</summary>
    public int[] Voxels { get; }

    public int Slots => Voxels.Length;

    public int VoxelCount { get; }

    /// <summary>The share of the box's voxels that the parcel has.</summary>
    public double Fill { get; }

    public StrandMatrix<T> Matrix { get; }

    /// <summary>The diagonal of P, the coefficients' prior precision where κ is 1.</summary>
    public float[] Precision { get; }

    /// <summary>Each column's factor on each strand of a bundle, times its wave along them if that is flat.</summary>
    private void TabulateAcross(int bundle, int firstLayer, int axis, BoxModes modes, (int X, int Y, int Z)[] places)
    {
        double flat = modes.Wave(axis, 0)[0];
        var heads = Voxels.AsSpan(firstLayer * Block.Size, Block.Size);
        for (int j = 0; j < Size; j++)
        {
            var mode = Modes[j];
            double[] x = modes.Wave(0, mode.X), y = modes.Wave(1, mode.Y), z = modes.Wave(2, mode.Z);
            for (int lane = 0; lane < Block.Size && heads[lane] != Strands.Empty; lane++)
            {
                var place = places[heads[lane]];
                double across = (axis == 0 ? 1 : x[place.X]) * (axis == 1 ? 1 : y[place.Y]);
                across *= axis == 2 ? 1 : z[place.Z];
                Matrix.SetAcross(j, bundle, lane, (float)(mode[axis] == 0 ? across * flat : across));
            }
        }
    }
}
