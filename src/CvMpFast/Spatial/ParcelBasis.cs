using System.Runtime.CompilerServices;
using CvMpFast.Simd;

namespace CvMpFast.Spatial;

/// <summary>
/// A parcel's spatial basis (M) at its masked voxels, and the prior precision of each coefficient. It is stored in tiles of
/// voxels that fit the first-level cache, so a sweep reads each tile from memory once for both products. Loads, not arithmetic,
/// bound those products, so two columns share each 32-bit word. That rounds M by up to 0.4%, and the chain is exact for the rounded M.
/// </summary>
internal sealed unsafe class ParcelBasis<T>
    where T : unmanaged, ILanes<T>
{
    public const int TileVoxels = 256;
    private const int Group = 8;

    private readonly uint* _pairs;
    private readonly int _columns, _vectors;

    public ParcelBasis(Arena arena, BoxModes modes, (int X, int Y, int Z)[] places)
    {
        Size = modes.Modes.Length;
        Voxels = places.Length;
        Tiles = (Voxels + TileVoxels - 1) / TileVoxels;
        _vectors = Block.Pad(Voxels) / T.Count;
        _columns = (Size + Group - 1) / Group * Group;
        _pairs = arena.Take<uint>((long)Tiles * (_columns / 2) * TileVoxels);
        Precision = arena.Take<float>(Block.Pad(Size));
        SquaredLength = arena.Take<float>(Block.Pad(Size));
        var values = new Span<double>(arena.Take<double>(Voxels), Voxels);
        for (int j = Size - 1; j >= 0; j--)
        {
            var mode = modes.Modes[j];
            modes.Sample(mode, places, values);
            for (int tile = 0; tile < Tiles; tile++)
            {
                // An odd column is the low half of a word. An even one is the whole word, whose high half is chosen to suit.
                uint* word = Tile(tile) + (j / 2 * TileVoxels);
                foreach (double value in values[(tile * TileVoxels)..Math.Min(Voxels, (tile + 1) * TileVoxels)])
                {
                    uint bits = BitConverter.SingleToUInt32Bits(value == 0 ? 1e-12f : (float)value) + 0x8000;
                    *word = j % 2 == 1 ? bits >> 16 : ((bits - *word) & 0xFFFF0000) | *word;
                    word++;
                }
            }

            SquaredLength[j] = (float)Numbers.Dot(values, values);

            // The 0.05 gives the constant, which the Laplacian does not penalise, a proper prior.
            Precision[j] = (float)(3 * ((mode.Roughness / modes.Stiffness) + 0.05));
        }
    }

    /// <summary>The number of basis functions (q).</summary>
    public int Size { get; }

    public int Voxels { get; }

    public int Tiles { get; }

    /// <summary>The diagonal of M'QM, padded with zeros to whole blocks.</summary>
    public float* Precision { get; }

    /// <summary>The diagonal of M'M over the masked voxels, padded likewise.</summary>
    public float* SquaredLength { get; }

    public float At(int voxel, int column) => BitConverter.UInt32BitsToSingle(Tile(voxel / TileVoxels)[(column / 2 * TileVoxels) + (voxel % TileVoxels)] << (16 * (column % 2)));

    /// <summary>The vectors in use in a tile.</summary>
    [MethodImpl(Kernel.Inline)]
    public int VectorsOf(int tile) => Math.Min(TileVoxels / T.Count, _vectors - (tile * (TileVoxels / T.Count)));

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
            for (float* coefficient = coefficients; coefficient < end; coefficient += 2, column += TileVoxels / T.Count)
            {
                T even = coefficient[0], odd = coefficient[1], w = column[0], x = column[1], y = column[2], z = column[3];
                a = T.MulAdd(w, even, a);
                b = T.MulAdd(x, even, b);
                c = T.MulAdd(y, even, c);
                d = T.MulAdd(z, even, d);
                e = T.MulAdd(T.ShiftLeft(w, 16), odd, e);
                f = T.MulAdd(T.ShiftLeft(x, 16), odd, f);
                g = T.MulAdd(T.ShiftLeft(y, 16), odd, g);
                h = T.MulAdd(T.ShiftLeft(z, 16), odd, h);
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
                T* sum = sums + (j * step) + first, row = (T*)Tile(tile) + (j / 2 * stride) + first;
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
                    T value = *next, w = row[0], x = row[stride], y = row[2 * stride], z = row[3 * stride];
                    a = T.MulAdd(w, value, a);
                    b = T.MulAdd(T.ShiftLeft(w, 16), value, b);
                    c = T.MulAdd(x, value, c);
                    d = T.MulAdd(T.ShiftLeft(x, 16), value, d);
                    e = T.MulAdd(y, value, e);
                    f = T.MulAdd(T.ShiftLeft(y, 16), value, f);
                    g = T.MulAdd(z, value, g);
                    h = T.MulAdd(T.ShiftLeft(z, 16), value, h);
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

    [MethodImpl(Kernel.Inline)]
    private uint* Tile(int tile) => _pairs + ((long)tile * (_columns >> 1) * TileVoxels);
}
