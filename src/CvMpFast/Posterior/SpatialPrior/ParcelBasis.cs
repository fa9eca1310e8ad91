using CvMpFast.Runtime;

namespace CvMpFast.Posterior;

/// <summary>A parcel's spatial basis (M) at its masked voxels, and the prior precision of each coefficient.</summary>
internal sealed class ParcelBasis<T>
    where T : unmanaged, ILanes<T>
{
    /// <summary>Added to each eigenvalue, so that the constant, whose eigenvalue is 0, has a proper prior.</summary>
    private const double Ridge = 0.05;

    /// <summary>The unit of κ. It only scales the prior of κ, whose default was chosen with it.</summary>
    private const double Unit = 3;

    public ParcelBasis(Arena arena, BoxModes modes, (int X, int Y, int Z)[] positions)
    {
        var lines = VoxelLines.Of(modes, positions);
        Modes = modes.InOrderAlong(lines.Axis);
        Voxels = lines.Arrange(positions);
        VoxelCount = positions.Length;
        Fill = (double)positions.Length / modes.Box.Voxels;
        Precision = Array.ConvertAll(Modes, mode => (float)(Unit * ((mode.Roughness / modes.Stiffness) + Ridge)));
        Matrix = new(arena, lines.Depths, Array.ConvertAll(Modes, mode => mode[lines.Axis]));
        for (int group = 0, block = 0; group < lines.Depths.Length; block += lines.Depths[group++])
        {
            TabulateAcross(group, block, lines.Axis, modes, positions);
        }

        foreach (var (function, values) in modes.Functions[lines.Axis].Index().Skip(1))
        {
            var along = Matrix.Along(function);
            for (int i = 0; i < Lanes; i++)
            {
                along[i] = Voxels[i] == VoxelLines.Empty ? 0 : (float)values[lines.Along(positions[Voxels[i]])];
            }
        }
    }

    public Mode[] Modes { get; }

    /// <summary>The number of basis functions (q).</summary>
    public int Size => Modes.Length;

    /// <summary>The voxel at each lane index, from <see cref="VoxelLines.Arrange"/>.</summary>
    public int[] Voxels { get; }

    public int Lanes => Voxels.Length;

    public int VoxelCount { get; }

    /// <summary>The share of the box's voxels that the parcel has.</summary>
    public double Fill { get; }

    public SeparableMatrix<T> Matrix { get; }

    /// <summary>The diagonal of P, the coefficients' prior precision where κ is 1.</summary>
    public float[] Precision { get; }

    /// <summary>
    /// Each column's factor on a group's lines: the product of its functions along the two other axes. The matrix takes
    /// the constant function to be 1, so that one's value goes into the factor too.
    /// </summary>
    private void TabulateAcross(int group, int firstBlock, int axis, BoxModes modes, (int X, int Y, int Z)[] positions)
    {
        double constant = modes.Functions[axis][0][0];
        var firstVoxels = Voxels.AsSpan(firstBlock * Block.Size, Block.Size);
        for (int j = 0; j < Size; j++)
        {
            var (x, y, z) = modes.FunctionsOf(Modes[j]);
            double alongFactor = Modes[j][axis] == 0 ? constant : 1;
            var across = Matrix.Across(j).Row(group, Block.Size);
            for (int line = 0; line < Block.Size && firstVoxels[line] != VoxelLines.Empty; line++)
            {
                var at = positions[firstVoxels[line]];
                double factor = (axis == 0 ? 1 : x[at.X]) * (axis == 1 ? 1 : y[at.Y]) * (axis == 2 ? 1 : z[at.Z]);
                across[line] = (float)(factor * alongFactor);
            }
        }
    }
}
