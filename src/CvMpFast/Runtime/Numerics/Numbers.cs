using System.Numerics;
using System.Numerics.Tensors;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using MathNet.Numerics.LinearAlgebra;

namespace CvMpFast;

/// <summary>Scalar arithmetic that gives the same bits on every CPU and in every build.</summary>
internal static class Numbers
{
    /// <summary>A normal distribution's standard deviation over its median absolute deviation.</summary>
    public const double MedianToDeviation = 1.4826;

    /// <summary>An image's bright voxels are at this quantile, which a few wild values do not move.</summary>
    private const double BrightQuantile = 0.98;

    /// <summary>The value of an image's bright voxels. It reorders <paramref name="values"/>.</summary>
    public static float Bright(Span<float> values) => Select(values, (int)(BrightQuantile * values.Length));

    public static double Dot(ReadOnlySpan<double> left, ReadOnlySpan<double> right)
    {
        var a = MemoryMarshal.Cast<double, Vector256<double>>(left);
        var b = MemoryMarshal.Cast<double, Vector256<double>>(right[..left.Length]);
        var sums = Vector256<double>.Zero;
        for (int i = 0; i < a.Length; i++)
        {
            sums += a[i] * b[i];
        }

        double sum = sums[0] + sums[1] + sums[2] + sums[3];
        for (int i = 4 * a.Length; i < left.Length; i++)
        {
            sum += left[i] * right[i];
        }

        return sum;
    }

    /// <summary>Each left vector times each right one. MathNet would do long sums on threads of its own.</summary>
    public static Matrix<double> Products(double[][] left, double[][] right) =>
        Matrix<double>.Build.Dense(left.Length, right.Length, (i, j) => Dot(left[i], right[j]));

    /// <summary>target += factor · source.</summary>
    public static void AddScaled(Span<double> target, ReadOnlySpan<double> source, double factor) =>
        TensorPrimitives.MultiplyAdd(source[..target.Length], factor, target, target);

    /// <summary>What is left of a vector after its projection on each of some orthonormal ones.</summary>
    public static double[] Residual(double[] vector, IEnumerable<double[]> orthonormal)
    {
        double[] rest = [.. vector];
        foreach (double[] column in orthonormal)
        {
            AddScaled(rest, column, -Dot(rest, column));
        }

        return rest;
    }

    /// <summary>
    /// An orthonormal basis for some vectors, by Gram-Schmidt. One that adds nothing new is left out.
    /// </summary>
    public static List<double[]> Orthonormal(IEnumerable<double[]> vectors)
    {
        const double rounding = 1e-9;
        var basis = new List<double[]>();
        foreach (double[] vector in vectors)
        {
            double[] rest = Residual(vector, basis);
            double length = Math.Sqrt(Dot(rest, rest));
            if (length > rounding * Math.Sqrt(Dot(vector, vector)))
            {
                TensorPrimitives.Divide(rest, length, rest);
                basis.Add(rest);
            }
        }

        return basis;
    }

    /// <summary>Σ weight · vector.</summary>
    public static double[] Combination(IReadOnlyList<double[]> vectors, ReadOnlySpan<double> weights)
    {
        var sum = new double[vectors[0].Length];
        for (int j = 0; j < weights.Length; j++)
        {
            AddScaled(sum, vectors[j], weights[j]);
        }

        return sum;
    }

    /// <summary>
    /// Inverts a positive definite matrix in place, by Gauss and Jordan, and returns the q-th root of the inverse's
    /// determinant. MathNet's Cholesky allocates, starts threads, and refuses a matrix that rounding left singular.
    /// </summary>
    public static double Invert(Span<double> matrix, int rows)
    {
        // A row keeps this share of its variance beyond the earlier ones, whatever the rounding.
        const double LeastShare = 1e-6;
        if (rows == 1)
        {
            return matrix[0] = 1 / matrix[0];
        }

        Span<double> least = stackalloc double[rows];
        for (int k = 0; k < rows; k++)
        {
            least[k] = LeastShare * matrix[(k * rows) + k];
        }

        double root = 1;
        for (int k = 0; k < rows; k++)
        {
            var pivotRow = matrix.Slice(k * rows, rows);
            double inverse = 1 / Math.Max(pivotRow[k], least[k]);
            root *= Math.Pow(inverse, 1.0 / rows);
            pivotRow[k] = 1;
            TensorPrimitives.Multiply(pivotRow, inverse, pivotRow);
            for (int other = 1; other < rows; other++)
            {
                var row = matrix.Slice((k + other) % rows * rows, rows);
                double factor = row[k];
                row[k] = 0;
                AddScaled(row, pivotRow, -factor);
            }
        }

        return root;
    }

    /// <summary>FNV-1a, which unlike the runtime's hash is the same in every process.</summary>
    public static ulong Hash(string text) =>
        text.Aggregate(14695981039346656037, (hash, letter) => (hash ^ letter) * 1099511628211);

    /// <summary>The median, as the upper of the middle two, and NaN of nothing.</summary>
    public static double Median(ReadOnlySpan<double> values) =>
        values.IsEmpty ? double.NaN : Select<double>([.. values], values.Length / 2);

    /// <summary>
    /// An even sample of about <paramref name="size"/> of the numbers from 0 to <paramref name="count"/> − 1.
    /// </summary>
    public static IEnumerable<int> Sample(int count, int size = 500) =>
        count == 0 ? [] : Enumerable.Sequence(0, count - 1, (count / size) | 1);

    /// <summary>
    /// The same for all the voxels of a grid. Its step shares no factor with their number, since a multiple of a row
    /// would sample one face alone.
    /// </summary>
    public static IEnumerable<int> SampleOfGrid(int voxels, int size)
    {
        int step = Enumerable.InfiniteSequence((voxels / size) | 1, 2)
            .First(odd => BigInteger.GreatestCommonDivisor(odd, voxels).IsOne);
        return Enumerable.Sequence(0, voxels - 1, step);
    }

    /// <summary>The order statistic of this rank, by Hoare's selection. It reorders the values.</summary>
    public static T Select<T>(Span<T> values, int rank)
        where T : IComparisonOperators<T, T, bool>
    {
        for (int low = 0, high = values.Length - 1; low < high;)
        {
            T pivot = values[low + ((high - low) / 2)];
            int left = low, right = high;
            while (left <= right)
            {
                while (values[left] < pivot)
                {
                    left++;
                }

                while (values[right] > pivot)
                {
                    right--;
                }

                if (left <= right)
                {
                    (values[left], values[right]) = (values[right], values[left]);
                    (left, right) = (left + 1, right - 1);
                }
            }

            (low, high) = rank <= right ? (low, right) : rank >= left ? (left, high) : (rank, rank);
        }

        return values[rank];
    }
}
