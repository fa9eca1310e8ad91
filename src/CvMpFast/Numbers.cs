using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;

namespace CvMpFast;

/// <summary>Double-precision sums whose order is the same on every CPU, so that a design has the same bits in every build.</summary>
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
