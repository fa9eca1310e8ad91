using System.Runtime.CompilerServices;

namespace CvMpFast.Simd;

/// <summary>
/// A matrix M whose rows lie in strands, one strand to a lane, and whose entries are a wave along the strand times a
/// factor across the strands. So a product takes one FMA for each column at a strand, and at a row only one for each
/// wave. Sixteen strands make a bundle, which is a block for each of its layers. One thread uses it at a time.
/// </summary>
internal sealed unsafe class StrandMatrix<T>
    where T : unmanaged, ILanes<T>
{
    /// <summary>The waves that a pass over a strand holds in registers, beside the first, which is flat.</summary>
    private const int Group = 4;

    /// <summary>A table's row has a lane for each strand, and is padded to a multiple of four vectors.</summary>
    private readonly nint _row;
    private readonly int _bundles, _waves, _groups;

    /// <summary>The layers of each bundle; how many columns each wave has; and each column's wave.</summary>
    private readonly int* _depths, _columns, _waveOf;

    /// <summary>A row for each column; a block for each group, layer and wave; and scratch for each wave.</summary>
    private readonly T* _across, _along, _heights;

    /// <summary>For bundles of these depths, and columns with these waves in rising order.</summary>
    public StrandMatrix(Arena arena, int[] depths, int[] waveOfColumn)
    {
        (Size, Slots) = (waveOfColumn.Length, depths.Sum() * Block.Size);
        (_bundles, _waves) = (depths.Length, waveOfColumn[^1] + 1);
        _groups = Math.Max(1, (_waves - 1 + Group - 1) / Group);
        _row = ((_bundles * Block.Vectors<T>()) + 3) & ~3;
        _depths = arena.Take<int>(_bundles).Address(0);
        _columns = arena.Take<int>(_waves).Address(0);
        _waveOf = arena.Take<int>(Block.Pad(Size)).Address(0);
        _across = arena.Take<T>((Size + 3L) * _row).Address(0);
        _along = arena.Take<T>((long)_groups * Group * Slots / T.Count).Address(0);
        _heights = arena.Take<T>((1L + (_groups * Group)) * _row).Address(0);
        depths.CopyTo(new Span<int>(_depths, _bundles));
        for (int j = 0; j < Size; j++)
        {
            _columns[_waveOf[j] = waveOfColumn[j]]++;
        }
    }

    public int Size { get; }

    public int Slots { get; }

    public void SetAcross(int column, int strand, float value) => ((float*)(_across + (column * _row)))[strand] = value;

    /// <summary>Sets a wave other than the first, which is 1 everywhere.</summary>
    public void SetAlong(int wave, int slot, float value)
    {
        var (group, member) = Math.DivRem(wave - 1, Group);
        var (layer, lane) = Math.DivRem(slot, Block.Size);
        long block = (layer * (long)Group) + member;
        ((float*)_along)[((long)group * Group * Slots) + (block * Block.Size) + lane] = value;
    }

    /// <summary>target = offset + M · coefficients.</summary>
    [MethodImpl(Kernel.Hot)]
    public void Multiply(LaneBuffer<float> coefficients, float offset, LaneBuffer<T> target)
    {
        T* values = target.Address(Slots / T.Count);
        SumAcross(coefficients.Address(Size), offset);
        SpreadAlong(0, values, isFirst: true);
        for (int group = 1; group < _groups; group++)
        {
            SpreadAlong(group, values, isFirst: false);
        }
    }

    /// <summary>M' · source, as a block of partial sums for each column. Empty slots must hold 0.</summary>
    [MethodImpl(Kernel.Hot)]
    public void MultiplyTransposed(LaneBuffer<T> source, LaneBuffer<T> partialSums)
    {
        T* values = source.Address(Slots / T.Count), sums = partialSums.Address(Size * Block.Vectors<T>());
        for (int group = 0; group < _groups; group++)
        {
            SumAlong(group, values);
        }

        nint step = Block.Vectors<T>(), row = _row, end = _bundles * step;
        for (nint j = 0, size = Size; j < size; j += 4, sums += 4 * step)
        {
            T* p = _across + (j * row), q = p + row, r = q + row, s = r + row;
            T* w = _heights + (_waveOf[j] * row), x = _heights + (_waveOf[j + 1] * row);
            T* y = _heights + (_waveOf[j + 2] * row), z = _heights + (_waveOf[j + 3] * row);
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
        for (int* columns = _columns; columns < _columns + _waves; rows += *columns++ * row, offset = 0)
        {
            for (T* first = rows; first < rows + row; first += 4, heights += 4)
            {
                T a = offset, b = offset, c = offset, d = offset;
                T* across = first;
                for (float* next = coefficients, end = next + *columns; next < end; next++, across += row)
                {
                    T value = *next;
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

            coefficients += *columns;
        }
    }

    [MethodImpl(Kernel.Inline)]
    private void SpreadAlong(int group, T* values, bool isFirst)
    {
        nint step = Block.Vectors<T>(), row = _row;
        T* flats = _heights, heights = flats + ((1 + (group * Group)) * row);
        T* bundle = _along + ((nint)group * Group * (Slots / T.Count));
        for (int* depth = _depths, last = depth + _bundles; depth < last; bundle += *depth++ * Group * step)
        {
            T* end = values + (*depth * step);
            for (nint first = 0; first < step; first++, heights++)
            {
                T flat = *flats++, a = heights[0], b = heights[row], c = heights[2 * row], d = heights[3 * row];
                for (T* next = values + first, along = bundle + first; next < end; next += step, along += Group * step)
                {
                    T sum = T.MulAdd(along[step], b, T.MulAdd(along[0], a, isFirst ? flat : *next));
                    *next = T.MulAdd(along[3 * step], d, T.MulAdd(along[2 * step], c, sum));
                }
            }

            values = end;
        }
    }

    /// <summary>Each wave's product with the values on each strand.</summary>
    [MethodImpl(Kernel.Hot)]
    private void SumAlong(int group, T* values)
    {
        nint step = Block.Vectors<T>(), row = _row;
        T* flats = _heights, heights = flats + ((1 + (group * Group)) * row);
        T* bundle = _along + ((nint)group * Group * (Slots / T.Count));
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
}
