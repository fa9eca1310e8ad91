using System.Runtime.CompilerServices;
using CvMpFast.Simd;

namespace CvMpFast.Spatial;

/// <summary>
/// A parcel's spatial basis (M) at its masked voxels, and the prior precision of each coefficient. A column is a wave along the
/// <see cref="Strands"/> times a factor across them. So a product with M takes q FMAs for a strand, and at a voxel only one for
/// each wave. One thread uses it at a time.
/// </summary>
internal sealed unsafe class ParcelBasis<T>
    where T : unmanaged, ILanes<T>
{
    /// <summary>The waves that a pass over a strand holds in registers, beside the first, which is flat.</summary>
    private const int Group = 4;

    /// <summary>A row has a lane for each strand, and is padded to a multiple of four vectors.</summary>
    private readonly nint _row;
    private readonly int _bundles, _waves, _groups;

    /// <summary>The layers of each bundle; the columns of each wave, which are consecutive; and each column's wave.</summary>
    private readonly int* _depths, _columns, _waveOf;

    /// <summary>A row for each column; a block for each group, layer and wave of the group; and a row of scratch for each wave.</summary>
    private readonly T* _across, _along, _heights;

    public ParcelBasis(Arena arena, BoxModes modes, (int X, int Y, int Z)[] places)
    {
        var strands = Strands.Of(modes.Box, places);
        Modes = [.. modes.Modes.OrderBy(mode => mode[strands.Axis])];
        (Voxels, _bundles, _waves) = (strands.Voxels, strands.Depths.Length, Modes[^1][strands.Axis] + 1);
        _groups = Math.Max(1, (_waves - 1 + Group - 1) / Group);
        _row = ((_bundles * Block.Vectors<T>()) + 3) & ~3;
        _depths = arena.Take<int>(_bundles);
        _columns = arena.Take<int>(_waves);
        _waveOf = arena.Take<int>(Block.Pad(Size));
        _across = arena.Take<T>((Size + 3L) * _row);
        _along = arena.Take<T>((long)_groups * Group * Slots / T.Count);
        _heights = arena.Take<T>((1L + (_groups * Group)) * _row);
        Precision = arena.Take<float>(Block.Pad(Size));
        SquaredLength = arena.Take<float>(Block.Pad(Size));
        strands.Depths.CopyTo(new Span<int>(_depths, _bundles));
        var values = new Span<double>(arena.Take<double>(places.Length), places.Length);
        for (int j = 0; j < Size; j++)
        {
            _columns[_waveOf[j] = Modes[j][strands.Axis]]++;
            modes.Sample(Modes[j], places, values);
            SquaredLength[j] = (float)Numbers.Dot(values, values);

            // The 0.05 gives the constant, which the Laplacian does not penalise, a proper prior.
            Precision[j] = (float)(3 * ((Modes[j].Roughness / modes.Stiffness) + 0.05));
        }

        for (int bundle = 0, layer = 0; bundle < _bundles; layer += _depths[bundle++])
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

    /// <summary>The diagonal of M'QM, padded with zeros to whole blocks.</summary>
    public float* Precision { get; }

    /// <summary>The diagonal of M'M over the masked voxels, padded likewise.</summary>
    public float* SquaredLength { get; }

    /// <summary>field = offset + Mδ.</summary>
    [MethodImpl(Kernel.Hot)]
    public void Field(float* coefficients, float offset, T* field)
    {
        SumAcross(coefficients, offset);
        SpreadAlong(0, field, isFirst: true);
        for (int group = 1; group < _groups; group++)
        {
            SpreadAlong(group, field, isFirst: false);
        }
    }

    /// <summary>sums = M' values, with a block of partial sums for each column, in fours. Empty slots must hold 0.</summary>
    [MethodImpl(Kernel.Hot)]
    public void Project(T* values, T* sums)
    {
        for (int group = 0; group < _groups; group++)
        {
            SumAlong(group, values);
        }

        nint step = Block.Vectors<T>(), row = _row, end = _bundles * step;
        for (nint j = 0, size = Size; j < size; j += 4, sums += 4 * step)
        {
            T* p = _across + (j * row), q = p + row, r = q + row, s = r + row;
            T* w = _heights + (_waveOf[j] * row), x = _heights + (_waveOf[j + 1] * row), y = _heights + (_waveOf[j + 2] * row), z = _heights + (_waveOf[j + 3] * row);
            for (nint first = 0; first < step; first++)
            {
                T a = 0f, b = 0f, c = 0f, d = 0f;
                for (nint i = first; i < end; i += step)
                {
                    a = T.MulAdd(p[i], w[i], a);
                    b = T.MulAdd(q[i], x[i], b);
                    c = T.MulAdd(r[i], y[i], c);
                    d = T.MulAdd(s[i], z[i], d);
                }

                sums[first] = a;
                sums[first + step] = b;
                sums[first + (2 * step)] = c;
                sums[first + (3 * step)] = d;
            }
        }
    }

    /// <summary>Each wave's height on each strand.</summary>
    [MethodImpl(Kernel.Hot)]
    private void SumAcross(float* coefficients, float offset)
    {
        nint row = _row;
        T* heights = _heights, rows = _across;
        for (int* columns = _columns; columns < _columns + _waves; coefficients += *columns, rows += *columns++ * row, offset = 0)
        {
            for (T* first = rows; first < rows + row; first += 4, heights += 4)
            {
                T a = offset, b = offset, c = offset, d = offset;
                T* across = first;
                for (float* coefficient = coefficients, end = coefficients + *columns; coefficient < end; coefficient++, across += row)
                {
                    T value = *coefficient;
                    a = T.MulAdd(across[0], value, a);
                    b = T.MulAdd(across[1], value, b);
                    c = T.MulAdd(across[2], value, c);
                    d = T.MulAdd(across[3], value, d);
                }

                heights[0] = a;
                heights[1] = b;
                heights[2] = c;
                heights[3] = d;
            }
        }
    }

    [MethodImpl(Kernel.Inline)]
    private void SpreadAlong(int group, T* field, bool isFirst)
    {
        nint step = Block.Vectors<T>(), row = _row;
        T* flats = _heights, heights = flats + ((1 + (group * Group)) * row), bundle = _along + ((nint)group * Group * (Slots / T.Count));
        for (int* depth = _depths, last = depth + _bundles; depth < last; bundle += *depth++ * Group * step)
        {
            T* end = field + (*depth * step);
            for (nint first = 0; first < step; first++, heights++)
            {
                T flat = *flats++, a = heights[0], b = heights[row], c = heights[2 * row], d = heights[3 * row];
                for (T* next = field + first, along = bundle + first; next < end; next += step, along += Group * step)
                {
                    *next = T.MulAdd(along[3 * step], d, T.MulAdd(along[2 * step], c, T.MulAdd(along[step], b, T.MulAdd(along[0], a, isFirst ? flat : *next))));
                }
            }

            field = end;
        }
    }

    /// <summary>Each wave's product with the values on each strand.</summary>
    [MethodImpl(Kernel.Hot)]
    private void SumAlong(int group, T* values)
    {
        nint step = Block.Vectors<T>(), row = _row;
        T* flats = _heights, heights = flats + ((1 + (group * Group)) * row), bundle = _along + ((nint)group * Group * (Slots / T.Count));
        for (int* depth = _depths, last = depth + _bundles; depth < last; bundle += *depth++ * Group * step)
        {
            T* end = values + (*depth * step);
            for (nint first = 0; first < step; first++, heights++)
            {
                T flat = 0f, a = 0f, b = 0f, c = 0f, d = 0f;
                for (T* next = values + first, along = bundle + first; next < end; next += step, along += Group * step)
                {
                    T value = *next;
                    flat += value;
                    a = T.MulAdd(along[0], value, a);
                    b = T.MulAdd(along[step], value, b);
                    c = T.MulAdd(along[2 * step], value, c);
                    d = T.MulAdd(along[3 * step], value, d);
                }

                *flats++ = flat;
                heights[0] = a;
                heights[row] = b;
                heights[2 * row] = c;
                heights[3 * row] = d;
            }

            values = end;
        }
    }

    private void Tabulate(int bundle, int firstLayer, Strands strands, BoxModes modes, (int X, int Y, int Z)[] places)
    {
        int axis = strands.Axis;
        for (int slot = firstLayer * Block.Size; slot < (firstLayer + _depths[bundle]) * Block.Size; slot++)
        {
            if (Voxels[slot] == Strands.Empty)
            {
                continue;
            }

            var place = places[Voxels[slot]];
            var (layer, lane) = Math.DivRem(slot, Block.Size);
            for (int j = 0; layer == firstLayer && j < Size; j++)
            {
                ((float*)(_across + (j * _row)))[(bundle * Block.Size) + lane] = (float)(modes.Across(Modes[j], place, axis) * (_waveOf[j] == 0 ? modes.Wave(axis, 0)[0] : 1));
            }

            for (int wave = 1; wave < _waves; wave++)
            {
                var (group, member) = Math.DivRem(wave - 1, Group);
                ((float*)_along)[((long)group * Group * Slots) + (((layer * (long)Group) + member) * Block.Size) + lane] = (float)modes.Wave(axis, wave)[strands.Along(place)];
            }
        }
    }
}
