using System.Runtime.CompilerServices;

namespace CvMpFast.Runtime;

/// <summary>
/// The spatial basis M, with a row for each voxel. The voxels lie in lines, one line to a lane, and 16 lines make a
/// group, which has a block for each step of its depth. Each column j is a 1-D basis function k(j) along the lines,
/// times a factor that is constant on each line:
///     M[voxel, j] = along[k(j), voxel] · across[j, line].
/// There are far fewer functions than columns, and fewer lines than voxels. So each product goes through a small table
/// of weights w, with one for each function on each line:
///     (Mδ)[voxel] = Σ along[k, voxel] · w[k, line],  with w[k, line] = Σ across[j, line] · δ[j] over k's columns;
///     (M'g)[j] = Σ across[j, line] · w[k(j), line],  with w[k, line] = Σ along[k, voxel] · g[voxel] over the line.
/// Function 0 is 1 everywhere. A pass over the voxels takes two of the others, and zeros make up an odd number.
/// One thread uses the matrix at a time. Its inner loops are a few turns long, so they walk pointers: with indices, a
/// whole sweep of a chain takes about a tenth longer.
/// </summary>
internal sealed unsafe class SeparableMatrix<T>
    where T : unmanaged, ILanes<T>
{
    private readonly int[] _depths, _columnsOfFunction;

    /// <summary>The vectors in a row with a lane for each line, and in one with a lane for each voxel.</summary>
    private readonly nint _lines, _voxels;
    private readonly nint _passes;
    private readonly LaneBuffer<T> _across, _along, _weights, _partialSums;

    /// <summary>Where w[k(j)] starts, for each column j.</summary>
    private readonly LaneBuffer<nint> _weightsOfColumn;

    /// <summary>For groups of lines with these depths, and columns that are sorted by their function.</summary>
    public SeparableMatrix(Arena arena, int[] depths, int[] functionOfColumn)
    {
        _depths = depths;
        _columnsOfFunction = new int[functionOfColumn[^1] + 1];

        // The loops take four columns, or two vectors of lines, at a time. Padding holds 0.
        _lines = ((depths.Length * Block.Vectors<T>()) + 1) / 2 * 2;
        _voxels = depths.Sum() * Block.Vectors<T>();
        _passes = Math.Max(1, _columnsOfFunction.Length / 2);
        _weightsOfColumn = arena.Take<nint>((functionOfColumn.Length + 3) / 4 * 4);
        _across = arena.Take<T>(_weightsOfColumn.Length * _lines);
        _along = arena.Take<T>(2 * _passes * _voxels);
        _weights = arena.Take<T>((1 + (2 * _passes)) * _lines);
        _partialSums = arena.Lanes<T>(4 * Block.Size);
        foreach (var (j, function) in functionOfColumn.Index())
        {
            _columnsOfFunction[function]++;
            _weightsOfColumn[j] = function * _lines;
        }
    }

    /// <summary>A column's factor on each line, for the caller to fill in.</summary>
    public LaneBuffer<float> Across(int column) => _across.Row(column, _lines).Floats;

    /// <summary>The values of function 1 or a later one, by lane index, for the caller to fill in.</summary>
    public LaneBuffer<float> Along(int function) => _along.Row(function - 1, _voxels).Floats;

    /// <summary>target = offset + scale · M · coefficients.</summary>
    [MethodImpl(Kernel.Hot)]
    public void Multiply(LaneBuffer<float> coefficients, float scale, float offset, LaneBuffer<T> target)
    {
        WeightsFromColumns(coefficients.Address(0), scale, offset);
        VoxelsFromWeights(1, target.Address(_voxels), isFirstPass: true);
        for (nint pass = 1; pass < _passes; pass++)
        {
            VoxelsFromWeights(1 + (2 * pass), target.Address(_voxels), isFirstPass: false);
        }
    }

    /// <summary>target = scale · M' · source, with zeros up to a multiple of four. Empty lanes must hold 0.</summary>
    [MethodImpl(Kernel.Hot)]
    public void MultiplyTransposed(LaneBuffer<T> source, float scale, LaneBuffer<float> target)
    {
        for (nint pass = 0; pass < _passes; pass++)
        {
            WeightsFromVoxels(1 + (2 * pass), source.Address(_voxels), scale);
        }

        ColumnsFromWeights(target);
    }

    /// <summary>w[k, line] = scale · Σ across[j, line] · δ[j]. The offset goes to the constant function.</summary>
    [MethodImpl(Kernel.Inline)]
    private void WeightsFromColumns(float* coefficients, T scale, T offset)
    {
        nint lines = _lines;
        T* weight = _weights.Address(0), firstColumn = _across.Address(0);
        foreach (int columns in _columnsOfFunction)
        {
            float* end = coefficients + columns;
            for (T* line = firstColumn; line < firstColumn + lines; line += 2, weight += 2)
            {
                T a = 0f, b = 0f;
                T* across = line;
                for (float* next = coefficients; next < end; next++, across += lines)
                {
                    T coefficient = *next;
                    a = T.MulAdd(across[0], coefficient, a);
                    b = T.MulAdd(across[1], coefficient, b);
                }

                weight[0] = T.MulAdd(a, scale, offset);
                weight[1] = T.MulAdd(b, scale, offset);
            }

            firstColumn += columns * lines;
            coefficients = end;
            offset = 0f;
        }
    }

    /// <summary>Adds along[k, voxel] · w[k, line] for a function and the next. The first pass starts at w[0].</summary>
    [MethodImpl(Kernel.Inline)]
    private void VoxelsFromWeights(nint function, T* group, bool isFirstPass)
    {
        nint block = Block.Vectors<T>(), lines = _lines, voxels = _voxels;
        T* ofConstant = _weights.Address(0), weight = ofConstant + (function * lines);
        T* alongGroup = _along.Address(0) + ((function - 1) * voxels);
        foreach (int depth in _depths)
        {
            T* end = group + (depth * block);
            for (nint i = 0; i < block; i++, ofConstant++, weight++)
            {
                T constant = *ofConstant, a = weight[0], b = weight[lines];
                for (T* voxel = group + i, along = alongGroup + i; voxel < end; voxel += block, along += block)
                {
                    T sum = isFirstPass ? constant : *voxel;
                    *voxel = T.MulAdd(along[voxels], b, T.MulAdd(along[0], a, sum));
                }
            }

            alongGroup += depth * block;
            group = end;
        }
    }

    /// <summary>w[k, line] = scale · Σ along[k, voxel] · g[voxel], for the constant, a function and the next.</summary>
    [MethodImpl(Kernel.Inline)]
    private void WeightsFromVoxels(nint function, T* group, T scale)
    {
        nint block = Block.Vectors<T>(), lines = _lines, voxels = _voxels;
        T* ofConstant = _weights.Address(0), weight = ofConstant + (function * lines);
        T* alongGroup = _along.Address(0) + ((function - 1) * voxels);
        foreach (int depth in _depths)
        {
            T* end = group + (depth * block);
            for (nint i = 0; i < block; i++, ofConstant++, weight++)
            {
                T constant = 0f, a = 0f, b = 0f;
                for (T* voxel = group + i, along = alongGroup + i; voxel < end; voxel += block, along += block)
                {
                    T value = *voxel;
                    constant += value;
                    a = T.MulAdd(along[0], value, a);
                    b = T.MulAdd(along[voxels], value, b);
                }

                *ofConstant = constant * scale;
                weight[0] = a * scale;
                weight[lines] = b * scale;
            }

            alongGroup += depth * block;
            group = end;
        }
    }

    /// <summary>target[j] = Σ across[j, line] · w[k(j), line]. Four columns at a time hide the FMA's latency.</summary>
    [MethodImpl(Kernel.Inline)]
    private void ColumnsFromWeights(LaneBuffer<float> target)
    {
        nint block = Block.Vectors<T>(), lines = _lines, end = _depths.Length * block;
        T* across = _across.Address(0), w = _weights.Address(0);
        var sums = _partialSums;
        var starts = _weightsOfColumn;
        for (nint j = 0; j < starts.Length; j += 4)
        {
            T* x0 = across + (j * lines), x1 = x0 + lines, x2 = x1 + lines, x3 = x2 + lines;
            T* w0 = w + starts[j], w1 = w + starts[j + 1], w2 = w + starts[j + 2], w3 = w + starts[j + 3];
            for (nint i = 0; i < block; i++)
            {
                T a = 0f, b = 0f, c = 0f, d = 0f;
                for (nint line = i; line < end; line += block)
                {
                    a = T.MulAdd(x0[line], w0[line], a);
                    b = T.MulAdd(x1[line], w1[line], b);
                    c = T.MulAdd(x2[line], w2[line], c);
                    d = T.MulAdd(x3[line], w3[line], d);
                }

                sums[i] = a;
                sums[i + block] = b;
                sums[i + (2 * block)] = c;
                sums[i + (3 * block)] = d;
            }

            Block.SumFour(sums, target.From(j));
        }
    }
}
