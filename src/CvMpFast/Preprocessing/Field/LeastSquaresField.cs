using System.Runtime.CompilerServices;
using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Preprocessing;

/// <summary>
/// Fits each slice's second-order field by weighted least squares. With terms P (voxels × 6) and weights W,
///     c[t] = (P'WP)⁻¹ P'W · angles[t].
/// The first pass fits the wrapped steps of phase from scan to scan and adds them up, which follows a drift of any
/// size. The second fits what is left, which removes the errors that the first has added up.
/// </summary>
internal sealed class LeastSquaresField<T>(VoxelStore store, FieldSlice[] slices, FitContext context)
    where T : unmanaged, ILanes<T>
{
    private const int Terms = FieldTerms.Count;

    /// <summary>The share of a sum of squares that floats may lose when the design's is taken from it.</summary>
    private const float Rounding = 1e-4f;

    /// <summary>The normal equations are six rows of P'WP, and then a row of P'W · angles for each scan.</summary>
    private readonly int _sumCount = (Terms + store.Scans) * Terms;

    /// <summary>Writes the angles that a pass fits for a vector of voxels, and returns their weight.</summary>
    private delegate T Pass(FieldSlice slice, int vector, LaneBuffer<T> angles, LaneBuffer<T> scratch);

    /// <summary>The least variance that each voxel's phase can have. <see cref="Fit()"/> finds it.</summary>
    public StoreRows ThermalVariances { get; } = new(store, 1);

    /// <summary>Each slice's field, and null for a slice with too few voxels.</summary>
    public PolynomialField?[] Fit()
    {
        var drifts = Array.ConvertAll(Fit(Steps), steps => steps?.Accumulated());
        float[]?[] subtracted = Array.ConvertAll(drifts, drift => drift?.ByScan());
        var remainders = Fit((slice, vector, angles, scratch) =>
        {
            slice.SubtractAndCentre(subtracted[slice.Index], vector, angles);
            T variance = slice.ResidualSumOfSquares(angles, scratch) / slice.Design.DegreesOfFreedom;
            return 1f / T.Max(variance, ThermalVariances.At<T>(0, vector));
        });
        return [.. remainders.Zip(drifts, (remainder, drift) => remainder?.Plus(drift!))];
    }

    /// <summary>Adds a vector of voxels to the normal equations. The rows are their terms, then their angles.</summary>
    [MethodImpl(Kernel.Hot)]
    private static void AddTo(LaneColumn<T> sums, LaneBuffer<T> rows, T weight)
    {
        T one = weight * rows[0], a = weight * rows[1], b = weight * rows[2];
        T aa = weight * rows[3], ab = weight * rows[4], bb = weight * rows[5];
        for (nint row = 0, at = 0; row < rows.Length; row++, at += Terms)
        {
            T value = rows[row];
            sums[at] = T.MulAdd(value, one, sums[at]);
            sums[at + 1] = T.MulAdd(value, a, sums[at + 1]);
            sums[at + 2] = T.MulAdd(value, b, sums[at + 2]);
            sums[at + 3] = T.MulAdd(value, aa, sums[at + 3]);
            sums[at + 4] = T.MulAdd(value, ab, sums[at + 4]);
            sums[at + 5] = T.MulAdd(value, bb, sums[at + 5]);
        }
    }

    /// <summary>The first pass: the steps φ[t] − φ[t − 1], with a weight of 1 over their variance.</summary>
    private T Steps(FieldSlice slice, int vector, LaneBuffer<T> angles, LaneBuffer<T> scratch)
    {
        // What the design explains of the magnitude is not thermal noise.
        int scans = store.Scans;
        store.CopyChanges(vector, isPhase: false, angles, scratch);
        T aroundDesign = slice.ResidualSumOfSquares(angles, scratch) / slice.Design.DegreesOfFreedom;
        T scanToScan = PhaseKernels<T>.ThermalVariance(store.Magnitude<T>(vector), scans);
        T thermal = T.Min(scanToScan, T.Max(aroundDesign, scanToScan * Rounding));
        ThermalVariances.At<T>(0, vector) = thermal;

        store.Phase<T>(vector).CopyTo(scratch, scans);
        PhaseKernels<T>.Steps(scratch, angles, scans);
        return 1f / T.Max(LaneSeries.Dot(angles, angles, scans) * (0.5f / scans), thermal);
    }

    /// <summary>The sums are shared out by chunks, so that even a single slice keeps all workers busy.</summary>
    private PolynomialField?[] Fit(Pass pass)
    {
        using var arena = new Arena();
        var chunks = store.Layout.Chunks;
        var sums = arena.Take<float>((long)chunks.Length * _sumCount, zeroed: false);
        context.ForEach(chunks.Length, chunk => Sum(chunks[chunk], pass, sums.Row(chunk, _sumCount)));
        var fields = new PolynomialField?[slices.Length];
        context.ForEach(slices.Length, slice =>
            fields[slice] = slices[slice].TermsInUse > 0 ? Solve(sums, store.Layout.SliceChunks[slice]) : null);
        return fields;
    }

    [MethodImpl(Kernel.Hot)]
    private void Sum(Chunk chunk, Pass pass, LaneBuffer<float> totals)
    {
        using var arena = new Arena();
        var slice = slices[chunk.Slice];
        var sums = arena.Lanes<T>(_sumCount * Block.Size);
        LaneBuffer<T> rows = arena.Take<T>(Terms + store.Scans), scratch = arena.Take<T>(LaneMatrix.Pad(store.Scans));
        for (int vector = chunk.FirstVector<T>(); slice.TermsInUse > 0 && vector < chunk.EndVector<T>(); vector++)
        {
            for (int j = 0; j < Terms; j++)
            {
                rows[j] = slice.Terms.At<T>(j, vector);
            }

            AddTo(new(sums, vector), rows, weight: pass(slice, vector, rows.From(Terms), scratch));
        }

        for (int i = 0; i < totals.Length; i++)
        {
            totals[i] = Block.Sum(sums.From(i * Block.Vectors<T>()));
        }
    }

    private PolynomialField Solve(LaneBuffer<float> sumsByChunk, Range chunks)
    {
        var total = new double[_sumCount];
        for (int chunk = chunks.Start.Value; chunk < chunks.End.Value; chunk++)
        {
            var sums = sumsByChunk.Row(chunk, _sumCount);
            for (int i = 0; i < total.Length; i++)
            {
                total[i] += sums[i];
            }
        }

        double[][] rows = [.. total.Chunk(Terms)], gram = rows[..Terms], byScan = rows[Terms..];
        return new(gram, Array.ConvertAll(
            FieldTerms.Invert(gram), inverseRow => Array.ConvertAll(byScan, scan => Numbers.Dot(inverseRow, scan))));
    }
}
