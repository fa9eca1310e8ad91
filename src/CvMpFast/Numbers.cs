using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;

namespace CvMpFast;

/// <summary>Scalar arithmetic that gives the same bits on every CPU and in every build.</summary>
internal static class Numbers
{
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

    /// <summary>target += factor · source.</summary>
    public static void AddScaled(Span<double> target, ReadOnlySpan<double> source, double factor)
    {
        var a = MemoryMarshal.Cast<double, Vector256<double>>(target);
        var b = MemoryMarshal.Cast<double, Vector256<double>>(source[..target.Length]);
        for (int i = 0; i < a.Length; i++)
        {
            a[i] += b[i] * factor;
        }

        for (int i = 4 * a.Length; i < target.Length; i++)
        {
            target[i] += source[i] * factor;
        }
    }

    /// <summary>FNV-1a, which unlike the runtime's hash is the same in every process.</summary>
    public static ulong Hash(string text) => text.Aggregate(14695981039346656037, (hash, letter) => (hash ^ letter) * 1099511628211);

    /// <summary>The median, and NaN of nothing. Of very many values it takes an even sample.</summary>
    public static double Median(ReadOnlySpan<double> values)
    {
        int step = Math.Max(1, values.Length / 2048) | 1;
        var sorted = new double[(values.Length + step - 1) / step];
        for (int i = 0; i < sorted.Length; i++)
        {
            sorted[i] = values[i * step];
        }

        Array.Sort(sorted);
        return sorted.Length == 0 ? double.NaN : (sorted[(sorted.Length - 1) / 2] + sorted[sorted.Length / 2]) / 2;
    }
}
