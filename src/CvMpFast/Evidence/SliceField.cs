using System.Runtime.CompilerServices;
using CvMpFast.Simd;
using CvMpFast.Voxels;
using MathNet.Numerics.LinearAlgebra;

namespace CvMpFast.Evidence;

/// <summary>The phase that the field adds to one slice: in each scan, a polynomial of degree 2 or less in the slice's two coordinates.</summary>
internal sealed unsafe class SliceField
{
    /// <summary>1, a, b, a², ab and b².</summary>
    public const int MostTerms = 6;

    /// <summary>With fewer voxels for each term, the fit would follow single voxels, active ones too.</summary>
    public const int VoxelsPerTerm = 12;

    /// <summary>Writes the slice's polynomial terms into <paramref name="terms"/>. Those that it has too few voxels for stay 0.</summary>
    public SliceField(VoxelStore store, int slice, SlotRows terms)
    {
        int left = int.MaxValue, right = 0, top = int.MaxValue, bottom = 0;
        foreach (var (_, across, down) in Members(store, slice))
        {
            (left, right, top, bottom) = (Math.Min(left, across), Math.Max(right, across), Math.Min(top, down), Math.Max(bottom, down));
            Voxels++;
        }

        Terms = (Voxels / VoxelsPerTerm) switch { 0 => 0, < 3 => 1, < MostTerms => 3, _ => MostTerms };
        Coefficients = new float[Terms == 0 ? 0 : store.Scans * MostTerms];
        foreach (var (slot, across, down) in Members(store, slice))
        {
            float a = ((2f * across) - left - right) / Math.Max(right - left, 1), b = ((2f * down) - top - bottom) / Math.Max(bottom - top, 1);
            ReadOnlySpan<float> values = [1, a, b, a * a, a * b, b * b];
            for (int j = 0; j < Terms; j++)
            {
                terms[j][slot] = values[j];
            }
        }
    }

    /// <summary>The slice's usable voxels.</summary>
    public int Voxels { get; }

    public int Terms { get; }

    /// <summary>[scan][term], in radians.</summary>
    public float[] Coefficients { get; }

    public bool IsApplied { get; set; }

    /// <summary>A slice's usable voxels, and where they are in it.</summary>
    public static IEnumerable<(int Slot, int Across, int Down)> Members(VoxelStore store, int slice)
    {
        for (var (slot, end) = store.Layout.SlotsOf(slice); slot < end; slot++)
        {
            if (store.HoldsUsable(slot))
            {
                var (across, down) = store.Layout.InSlice(store.Layout.Voxels[slot]);
                yield return (slot, across, down);
            }
        }
    }

    /// <summary>The inverse of normal equations. The ridge serves slices whose voxels lie on a line, and terms that are not in use.</summary>
    public static double[] Invert(ReadOnlySpan<double> gram)
    {
        var matrix = Matrix<double>.Build.Dense(MostTerms, MostTerms, gram[..(MostTerms * MostTerms)].ToArray());
        for (int j = 0; j < MostTerms; j++)
        {
            matrix[j, j] += (1e-6 * gram[0]) + 1e-30;
        }

        return matrix.Inverse().AsColumnMajorArray();
    }

    /// <summary>Multiplies by a symmetric matrix of the terms.</summary>
    public static void Multiply(ReadOnlySpan<double> matrix, ReadOnlySpan<double> vector, Span<double> product)
    {
        for (int j = 0; j < MostTerms; j++)
        {
            product[j] = Numbers.Dot(matrix.Slice(j * MostTerms, MostTerms), vector);
        }
    }

    /// <summary>target = phase − field.</summary>
    [MethodImpl(Kernel.Hot)]
    public void Remove<T>(LaneColumn<T> phase, SlotRows terms, int vector, T* target)
        where T : unmanaged, ILanes<T>
    {
        T a = terms.At<T>(1, vector), b = terms.At<T>(2, vector), aa = terms.At<T>(3, vector), ab = terms.At<T>(4, vector), bb = terms.At<T>(5, vector);
        fixed (float* first = Coefficients)
        {
            float* c = first;
            for (int t = 0; t < Coefficients.Length / MostTerms; t++, c += MostTerms)
            {
                target[t] = phase[t] - T.MulAdd(a, c[1], T.MulAdd(b, c[2], T.MulAdd(aa, c[3], T.MulAdd(ab, c[4], T.MulAdd(bb, c[5], c[0])))));
            }
        }
    }
}
