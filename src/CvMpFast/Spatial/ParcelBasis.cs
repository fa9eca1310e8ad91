using System.Runtime.CompilerServices;
using CvMpFast.Simd;

namespace CvMpFast.Spatial;

/// <summary>
/// A parcel's spatial basis (M) at its masked voxels, and the prior precision of each coefficient. It is stored in tiles of
/// voxels that fit the first-level cache, so a sweep reads each tile from memory once for both products.
/// </summary>
internal sealed unsafe class ParcelBasis<T>
    where T : unmanaged, ILanes<T>
{
    public const int TileVoxels = 256;
    private const int Group = 8;

    private readonly float* _values;
    private readonly int _columns;

    public ParcelBasis(Arena arena, BoxModes modes, (int X, int Y, int Z)[] places)
    {
        Size = modes.Modes.Length;
        Voxels = places.Length;
        _columns = (Size + Group - 1) / Group * Group;
        _values = arena.Take<float>((long)Tiles * _columns * TileVoxels);
        Precision = arena.Take<float>(Block.Pad(Size));
        SquaredLength = arena.Take<float>(Block.Pad(Size));
        foreach (var (j, mode) in modes.Modes.Index())
        {
            double squares = 0;
            for (int v = 0; v < places.Length; v++)
            {
                double value = modes.At(mode, places[v].X, places[v].Y, places[v].Z);
                Tile(v / TileVoxels)[(j * TileVoxels) + (v % TileVoxels)] = (float)value;
                squares += value * value;
            }

            SquaredLength[j] = (float)squares;

            // The 0.05 gives the constant, which the Laplacian does not penalise, a proper prior.
            Precision[j] = (float)(3 * ((mode.Roughness / modes.Stiffness) + 0.05));
        }
    }

    /// <summary>The number of basis functions (q).</summary>
    public int Size { get; }

    public int Voxels { get; }

    public int Tiles => (Voxels + TileVoxels - 1) / TileVoxels;

    /// <summary>The diagonal of M'QM, padded with zeros to whole blocks.</summary>
    public float* Precision { get; }

    /// <summary>The diagonal of M'M over the masked voxels, padded likewise.</summary>
    public float* SquaredLength { get; }

    public float At(int voxel, int column) => Tile(voxel / TileVoxels)[(column * TileVoxels) + (voxel % TileVoxels)];

    /// <summary>The vectors in use in a tile.</summary>
    public int VectorsOf(int tile) => Block.Pad(Math.Min(TileVoxels, Voxels - (tile * TileVoxels))) / T.Count;

    /// <summary>field = offset + Mδ on one tile. It writes whole groups of four vectors.</summary>
    [MethodImpl(Kernel.Hot)]
    public void Field(int tile, float* coefficients, float offset, T* field)
    {
        float* end = coefficients + Size;
        T* first = (T*)Tile(tile);
        for (T* last = field + VectorsOf(tile); field < last; field += 4, first += 4)
        {
            // Even and odd columns have their own sums, so that eight FMAs are in flight.
            T a = offset, b = offset, c = offset, d = offset, e = 0f, f = 0f, g = 0f, h = 0f;
            T* column = first;
            for (float* coefficient = coefficients; coefficient < end; coefficient += 2, column += 2 * TileVoxels / T.Count)
            {
                T even = coefficient[0], odd = coefficient[1];
                a = T.MulAdd(column[0], even, a);
                b = T.MulAdd(column[1], even, b);
                c = T.MulAdd(column[2], even, c);
                d = T.MulAdd(column[3], even, d);
                e = T.MulAdd(column[TileVoxels / T.Count], odd, e);
                f = T.MulAdd(column[(TileVoxels / T.Count) + 1], odd, f);
                g = T.MulAdd(column[(TileVoxels / T.Count) + 2], odd, g);
                h = T.MulAdd(column[(TileVoxels / T.Count) + 3], odd, h);
            }

            field[0] = a + e;
            field[1] = b + f;
            field[2] = c + g;
            field[3] = d + h;
        }
    }

    /// <summary>sums += M' values on one tile, with a block of partial sums for each column.</summary>
    [MethodImpl(Kernel.Hot)]
    public void AddProjection(int tile, T* values, T* sums)
    {
        int step = Block.Vectors<T>(), stride = TileVoxels / T.Count;
        T* end = values + VectorsOf(tile);
        for (int j = 0; j < _columns; j += Group)
        {
            for (int first = 0; first < step; first++)
            {
                T* sum = sums + (j * step) + first, row = (T*)Tile(tile) + (j * stride) + first;
                T a = 0f, b = 0f, c = 0f, d = 0f, e = 0f, f = 0f, g = 0f, h = 0f;
                if (tile > 0)
                {
                    a = sum[0];
                    b = sum[step];
                    c = sum[2 * step];
                    d = sum[3 * step];
                    e = sum[4 * step];
                    f = sum[5 * step];
                    g = sum[6 * step];
                    h = sum[7 * step];
                }

                for (T* next = values + first; next < end; next += step, row += step)
                {
                    T value = *next;
                    a = T.MulAdd(row[0], value, a);
                    b = T.MulAdd(row[stride], value, b);
                    c = T.MulAdd(row[2 * stride], value, c);
                    d = T.MulAdd(row[3 * stride], value, d);
                    e = T.MulAdd(row[4 * stride], value, e);
                    f = T.MulAdd(row[5 * stride], value, f);
                    g = T.MulAdd(row[6 * stride], value, g);
                    h = T.MulAdd(row[7 * stride], value, h);
                }

                sum[0] = a;
                sum[step] = b;
                sum[2 * step] = c;
                sum[3 * step] = d;
                sum[4 * step] = e;
                sum[5 * step] = f;
                sum[6 * step] = g;
                sum[7 * step] = h;
            }
        }
    }

    private float* Tile(int tile) => _values + ((long)tile * _columns * TileVoxels);
}
