using System.Runtime.CompilerServices;

namespace CvMpFast.Runtime;

/// <summary>
/// A matrix M whose rows lie in strands, one strand to a lane, and whose entries are a wave along the strand times a
/// factor across the strands:
///     M[row, column] = along[wave of column, row] · across[column, strand of row].
/// So a product takes one FMA for each column at a strand, and at a row only one for each wave. Sixteen strands make a
/// bundle, which is a block for each of its layers. One thread uses it at a time.
/// </summary>
internal sealed unsafe class StrandMatrix<T>
    where T : unmanaged, ILanes<T>
{
    /// <summary>The first wave is flat. A pass over a strand takes this many of the others.</summary>
    private const int Pair = 2;

    private readonly int _columns, _vectors, _bundles, _waves, _pairs;

    /// <summary>The vectors in a row with a lane for each strand, padded to an even count.</summary>
    private readonly nint _row;

    /// <summary>The layers of each bundle; how many columns each wave has; and each column's row of heights.</summary>
    private readonly int* _depths, _columnsOfWave, _heightsOfColumn;

    /// <summary>A row for each column, and a pair of blocks for each pair of waves and layer.</summary>
    private readonly T* _across, _along;

    /// <summary>Scratch: a row for each wave, and a block of partial sums for each of four columns.</summary>
    private readonly T* _heights, _partialSums;

    /// <summary>For bundles of these depths, and columns with these waves in rising order.</summary>
    public StrandMatrix(Arena arena, int[] depths, int[] waveOfColumn)
    {
        _columns = waveOfColumn.Length;
        _vectors = depths.Sum() * Block.Vectors<T>();
        _bundles = depths.Length;
        _waves = waveOfColumn[^1] + 1;
        _pairs = Math.Max(1, _waves / Pair);
        _row = ((_bundles * Block.Vectors<T>()) + 1) & ~1;
        _depths = arena.Take<int>(_bundles).Address(0);
        _columnsOfWave = arena.Take<int>(_waves).Address(0);
        _heightsOfColumn = arena.Take<int>(Block.Pad(_columns)).Address(0);
        _across = arena.Take<T>((_columns + 3L) * _row).Address(0);
        _along = arena.Take<T>((long)_pairs * Pair * _vectors).Address(0);
        _heights = arena.Take<T>((1L + (_pairs * Pair)) * _row).Address(0);
        _partialSums = arena.Lanes<T>(4 * Block.Size).Address(0);
        depths.CopyTo(new Span<int>(_depths, _bundles));
        for (int j = 0; j < _columns; j++)
        {
            _columnsOfWave[waveOfColumn[j]]++;
            _heightsOfColumn[j] = waveOfColumn[j] * (int)_row;
        }
    }

    public void SetAcross(int column, int bundle, int lane, float value) =>
        ((float*)(_across + (column * _row)))[(bundle * Block.Size) + lane] = value;

    /// <summary>Sets a wave other than the first, which is 1 everywhere.</summary>
    [MethodImpl(Kernel.Inline)]
    public void SetAlong(int wave, int slot, float value)
    {
        var (pair, member) = Math.DivRem(wave - 1, Pair);
        var (layer, lane) = Math.DivRem(slot, Block.Size);
        ((float*)Along(pair))[(((layer * (long)Pair) + member) * Block.Size) + lane] = value;
    }

    /// <summary>target = offset + scale · M · coefficients.</summary>
    [MethodImpl(Kernel.Hot)]
    public void Multiply(LaneBuffer<float> coefficients, float scale, float offset, LaneBuffer<T> target)
    {
        T* values = target.Address(_vectors);
        SumAcross(coefficients.Address(_columns), scale, offset);
        SpreadAlong(0, values, isFirst: true);
        for (int pair = 1; pair < _pairs; pair++)
        {
            SpreadAlong(pair, values, isFirst: false);
        }
    }

    /// <summary>target = scale · M' · source, with zeros up to a multiple of four. Empty slots must hold 0.</summary>
    [MethodImpl(Kernel.Hot)]
    public void MultiplyTransposed(LaneBuffer<T> source, float scale, LaneBuffer<float> target)
    {
        for (int pair = 0; pair < _pairs; pair++)
        {
            SumAlong(pair, source.Address(_vectors), scale);
        }

        nint step = Block.Vectors<T>(), row = _row, end = _bundles * step;
        T* sums = _partialSums;
        for (nint j = 0, columns = _columns; j < columns; j += 4)
        {
            T* p = _across + (j * row), q = p + row, r = q + row, s = r + row;
            T* w = _heights + _heightsOfColumn[j], x = _heights + _heightsOfColumn[j + 1];
            T* y = _heights + _heightsOfColumn[j + 2], z = _heights + _heightsOfColumn[j + 3];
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

            Block.SumFour(new LaneBuffer<T>(sums, 4 * step), target.From(j));
        }
    }

    [MethodImpl(Kernel.Inline)]
    private T* Along(int pair) => _along + ((nint)pair * Pair * _vectors);

    /// <summary>Each wave's height on each strand.</summary>
    [MethodImpl(Kernel.Inline)]
    private void SumAcross(float* coefficients, T scale, T offset)
    {
        nint row = _row;
        T* heights = _heights, rows = _across;
        for (int wave = 0; wave < _waves; wave++, offset = 0f)
        {
            float* end = coefficients + _columnsOfWave[wave];
            for (T* first = rows; first < rows + row; first += 2, heights += 2)
            {
                T a = 0f, b = 0f;
                T* across = first;
                for (float* next = coefficients; next < end; next++, across += row)
                {
                    T value = *next;
                    a = T.MulAdd(across[0], value, a);
                    b = T.MulAdd(across[1], value, b);
                }

                heights[0] = T.MulAdd(a, scale, offset);
                heights[1] = T.MulAdd(b, scale, offset);
            }

            rows += _columnsOfWave[wave] * row;
            coefficients = end;
        }
    }

    [MethodImpl(Kernel.Inline)]
    private void SpreadAlong(int pair, T* values, bool isFirst)
    {
        nint step = Block.Vectors<T>(), row = _row;
        T* flats = _heights, heights = flats + ((1 + (pair * Pair)) * row), bundle = Along(pair);
        for (int* depth = _depths, last = depth + _bundles; depth < last; bundle += *depth++ * Pair * step)
        {
            T* end = values + (*depth * step);
            for (nint first = 0; first < step; first++, heights++)
            {
                T flat = *flats++, a = heights[0], b = heights[row];
                for (T* next = values + first, along = bundle + first; next < end; next += step, along += Pair * step)
                {
                    T sum = isFirst ? flat : *next;
                    *next = T.MulAdd(along[step], b, T.MulAdd(along[0], a, sum));
                }
            }

            values = end;
        }
    }

    /// <summary>Each wave's product with the values on each strand.</summary>
    [MethodImpl(Kernel.Inline)]
    private void SumAlong(int pair, T* values, T scale)
    {
        nint step = Block.Vectors<T>(), row = _row;
        T* flats = _heights, heights = flats + ((1 + (pair * Pair)) * row), bundle = Along(pair);
        for (int* depth = _depths, last = depth + _bundles; depth < last; bundle += *depth++ * Pair * step)
        {
            T* end = values + (*depth * step);
            for (nint first = 0; first < step; first++, heights++)
            {
                T flat = 0f, a = 0f, b = 0f;
                for (T* next = values + first, along = bundle + first; next < end; next += step, along += Pair * step)
                {
                    T value = *next;
                    flat += value;
                    a = T.MulAdd(along[0], value, a);
                    b = T.MulAdd(along[step], value, b);
                }

                *flats++ = flat * scale;
                heights[0] = a * scale;
                heights[row] = b * scale;
            }

            values = end;
        }
    }
}
