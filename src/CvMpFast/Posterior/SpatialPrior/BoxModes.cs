namespace CvMpFast.Posterior;

/// <summary>
/// An eigenvector of a box's graph: the product of the 1-D basis functions with these numbers along x, y and z. Its
/// roughness is the neighbour count less the adjacency's eigenvalue.
/// </summary>
internal readonly record struct Mode(int X, int Y, int Z, double Roughness)
{
    public int this[int axis] => axis switch { 0 => X, 1 => Y, _ => Z };
}

/// <summary>The smoothest eigenvectors of a box's graph, which are known in closed form.</summary>
internal sealed class BoxModes
{
    private readonly Mode[]?[] _inOrder = new Mode[3][];

    /// <summary>
    /// At most <paramref name="count"/> modes. Those that vanish at the edge are sines, the adjacency's eigenvectors.
    /// The others are cosines, the Laplacian's. A diagonal edge has the product of its axes' weights.
    /// </summary>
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
        var modes =
            from z in eigenvalues[2].Index()
            from y in eigenvalues[1].Index()
            from x in eigenvalues[0].Index().Take(count / ((y.Index + 1) * (z.Index + 1)))
            select new Mode(x.Index, y.Index, z.Index, Degree - Adjacency(x.Item, y.Item, z.Item, neighbourhood));
        Modes = [.. modes.OrderBy(mode => Math.Round(mode.Roughness, 9)).Take(count)];
        int[] highest = [Modes.Max(mode => mode.X), Modes.Max(mode => mode.Y), Modes.Max(mode => mode.Z)];
        Functions = [.. highest.Select((last, axis) =>
            Array.ConvertAll(frequencies[axis][..(last + 1)], f => UnitFunction(size[axis], f, vanishAtEdge)))];
    }

    public Grid Box { get; }

    public Mode[] Modes { get; }

    /// <summary>The neighbours of a voxel inside the box.</summary>
    public double Degree { get; }

    /// <summary>How many times rougher a smooth function is in this graph than in that of face neighbours.</summary>
    public double Stiffness { get; }

    /// <summary>The 1-D basis functions that the modes use, as [axis][number][position], of unit length.</summary>
    public double[][][] Functions { get; }

    public (double[] X, double[] Y, double[] Z) FunctionsOf(Mode mode) =>
        (Functions[0][mode.X], Functions[1][mode.Y], Functions[2][mode.Z]);

    /// <summary>The modes in rising order of their function along an axis.</summary>
    public Mode[] InOrderAlong(int axis) => _inOrder[axis] ??= [.. Modes.OrderBy(mode => mode[axis])];

    /// <summary>
    /// The adjacency's eigenvalue from those of the three paths; likewise a voxel's neighbours from those on each axis.
    /// </summary>
    public static double Adjacency(double x, double y, double z, Neighbourhood neighbourhood) => x + y + z
        + (neighbourhood >= Neighbourhood.Edges ? (x * y) + (x * z) + (y * z) : 0)
        + (neighbourhood == Neighbourhood.Corners ? x * y * z : 0);

    private static double Frequency(int number, int length, bool vanishAtEdge) =>
        vanishAtEdge ? Math.PI * (number + 1) / (length + 1) : Math.PI * number / length;

    private static double[] UnitFunction(int length, double frequency, bool vanishAtEdge)
    {
        double[] values = [.. Enumerable.Range(0, length)
            .Select(i => vanishAtEdge ? Math.Sin(frequency * (i + 1)) : Math.Cos(frequency * (i + 0.5)))];

        // A zero crossing is made exactly 0, since its rounding error would lead to slow subnormal floats.
        double norm = Math.Sqrt(Numbers.Dot(values, values));
        return Array.ConvertAll(values, value => Math.Abs(value) < 1e-9 ? 0 : value / norm);
    }
}
