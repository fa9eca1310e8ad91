namespace CvMpFast.Posterior;

/// <summary>An eigenvector of a box's graph: a product of one wave along each axis.</summary>
/// <param name="X">The wave's number along x, from 0.</param>
/// <param name="Y">Along y.</param>
/// <param name="Z">Along z.</param>
/// <param name="Roughness">The neighbour count less the adjacency's eigenvalue.</param>
internal readonly record struct Mode(int X, int Y, int Z, double Roughness)
{
    public int this[int axis] => axis switch { 0 => X, 1 => Y, _ => Z };
}

/// <summary>The smoothest eigenvectors of a box's graph, which are known in closed form.</summary>
internal sealed class BoxModes
{
    private readonly double[][][] _waves;
    private readonly Mode[]?[] _inOrder = new Mode[3][];

    /// <param name="size">The box.</param>
    /// <param name="count">How many modes, at most.</param>
    /// <param name="neighbourhood">The graph.</param>
    /// <param name="vanishAtEdge">Sines, the adjacency's eigenvectors, or else cosines, the Laplacian's.</param>
    /// <param name="edgeWeights">The weight of an edge along each axis, if not 1. A diagonal has their product.</param>
    public BoxModes(Grid size, int count, Neighbourhood neighbourhood, bool vanishAtEdge, double[]? edgeWeights = null)
    {
        Box = size;
        double[] weights = edgeWeights ?? [1, 1, 1];
        double[][] frequencies = new double[3][], eigenvalues = new double[3][];
        for (int axis = 0; axis < 3; axis++)
        {
            int n = size[axis];
            frequencies[axis] = [.. Enumerable.Range(0, Math.Min(n, count)).Select(k => Frequency(k, n, vanishAtEdge))];
            eigenvalues[axis] = Array.ConvertAll(frequencies[axis], f => n == 1 ? 0 : 2 * weights[axis] * Math.Cos(f));
        }

        double[] flat = [size.X > 1 ? 2 : 0, size.Y > 1 ? 2 : 0, size.Z > 1 ? 2 : 0];
        Degree = Adjacency(flat[0] * weights[0], flat[1] * weights[1], flat[2] * weights[2], neighbourhood);
        Array.Sort(flat);
        Stiffness = Adjacency(flat[0], flat[1], 1, neighbourhood) - Adjacency(flat[0], flat[1], 0, neighbourhood);

        // A mode is rougher than all those below it on every axis, so only these can be among the smoothest.
        var modes = new List<Mode>();
        for (int z = 0; z < eigenvalues[2].Length; z++)
        {
            for (int y = 0; y < eigenvalues[1].Length; y++)
            {
                for (int x = 0; x < eigenvalues[0].Length && (x + 1) * (y + 1) * (z + 1) <= count; x++)
                {
                    double sum = Adjacency(eigenvalues[0][x], eigenvalues[1][y], eigenvalues[2][z], neighbourhood);
                    modes.Add(new(x, y, z, Degree - sum));
                }
            }
        }

        Modes = [.. modes.OrderBy(mode => Math.Round(mode.Roughness, 9)).Take(count)];
        int[] highest = [Modes.Max(mode => mode.X), Modes.Max(mode => mode.Y), Modes.Max(mode => mode.Z)];
        _waves = [.. highest.Select((last, axis) =>
            Array.ConvertAll(frequencies[axis][..(last + 1)], f => UnitWave(size[axis], f, vanishAtEdge)))];
    }

    public Grid Box { get; }

    public Mode[] Modes { get; }

    /// <summary>The neighbours of a voxel inside the box.</summary>
    public double Degree { get; }

    /// <summary>How many times rougher a slow wave is in this graph than in that of face neighbours.</summary>
    public double Stiffness { get; }

    /// <summary>A mode's values at places in the box. Modes have unit length.</summary>
    public void Sample(Mode mode, (int X, int Y, int Z)[] places, Span<double> values)
    {
        double[] x = _waves[0][mode.X], y = _waves[1][mode.Y], z = _waves[2][mode.Z];
        for (int v = 0; v < places.Length; v++)
        {
            values[v] = x[places[v].X] * y[places[v].Y] * z[places[v].Z];
        }
    }

    public double[] Wave(int axis, int number) => _waves[axis][number];

    /// <summary>How many waves the modes have along an axis.</summary>
    public int Waves(int axis) => _waves[axis].Length;

    /// <summary>The modes in rising order of their wave along an axis.</summary>
    public Mode[] InOrderAlong(int axis) => _inOrder[axis] ??= [.. Modes.OrderBy(mode => mode[axis])];

    /// <summary>
    /// The adjacency's eigenvalue from those of the three paths; likewise a voxel's neighbours from those on each axis.
    /// </summary>
    public static double Adjacency(double x, double y, double z, Neighbourhood neighbourhood) => x + y + z
        + (neighbourhood >= Neighbourhood.Edges ? (x * y) + (x * z) + (y * z) : 0)
        + (neighbourhood == Neighbourhood.Corners ? x * y * z : 0);

    private static double Frequency(int number, int length, bool vanishAtEdge) =>
        vanishAtEdge ? Math.PI * (number + 1) / (length + 1) : Math.PI * number / length;

    private static double[] UnitWave(int length, double frequency, bool vanishAtEdge)
    {
        var wave = new double[length];
        for (int i = 0; i < length; i++)
        {
            wave[i] = vanishAtEdge ? Math.Sin(frequency * (i + 1)) : Math.Cos(frequency * (i + 0.5));
        }

        // A node's rounding error would breed subnormal floats.
        double norm = Math.Sqrt(Numbers.Dot(wave, wave));
        return Array.ConvertAll(wave, value => Math.Abs(value) < 1e-9 ? 0 : value / norm);
    }
}
