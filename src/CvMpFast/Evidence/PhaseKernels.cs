using System.Runtime.CompilerServices;
using CvMpFast.Simd;
using CvMpFast.Voxels;

namespace CvMpFast.Evidence;

/// <summary>Passes through the time series of a vector of voxels in polar form. None depends on the phase reference.</summary>
internal static unsafe class PhaseKernels<T>
    where T : unmanaged, ILanes<T>
{
    /// <summary>The angle of the complex mean.</summary>
    [MethodImpl(Kernel.Hot)]
    public static T MeanAngle(LaneColumn<T> magnitude, T* phase, int scans)
    {
        T real = 0f, imaginary = 0f;
        for (int t = 0; t < scans; t++)
        {
            Trigonometry.SinCos(phase[t], out T sine, out T cosine);
            real = T.MulAdd(magnitude[t], cosine, real);
            imaginary = T.MulAdd(magnitude[t], sine, imaginary);
        }

        return Trigonometry.Atan2(imaginary, real);
    }

    /// <summary>Measures the phase from <paramref name="centre"/>, within ±π.</summary>
    [MethodImpl(Kernel.Hot)]
    public static void Centre(T* phase, T centre, int scans)
    {
        for (int t = 0; t < scans; t++)
        {
            phase[t] = Trigonometry.Wrap(phase[t] - centre);
        }
    }

    /// <summary>The turn from each scan to the next, within ±π, after a first 0. Returns the largest.</summary>
    [MethodImpl(Kernel.Hot)]
    public static T Steps(T* phase, T* steps, int scans)
    {
        T largest = steps[0] = 0f;
        for (int t = 1; t < scans; t++)
        {
            T step = steps[t] = Trigonometry.Wrap(phase[t] - phase[t - 1]);
            largest = T.Max(largest, T.Abs(step));
        }

        return largest;
    }

    /// <summary>The variance that changes from scan to scan show, which slow signals hardly touch.</summary>
    [MethodImpl(Kernel.Hot)]
    public static T FastVariance(LaneColumn<T> series, int scans)
    {
        T sum = 0f;
        for (int t = 1; t < scans; t++)
        {
            T change = series[t] - series[t - 1];
            sum = T.MulAdd(change, change, sum);
        }

        return sum * (0.5f / (scans - 1));
    }

    /// <summary>The Hadamard product w = y ⊙ exp(−iθ). The real part is less 1, the voxel's level, which keeps sums of it small.</summary>
    [MethodImpl(Kernel.Hot)]
    public static void Rotate(LaneColumn<T> magnitude, T* phase, T* theta, T* real, T* imaginary, int scans)
    {
        for (int t = 0; t < scans; t++)
        {
            Trigonometry.SinCos(phase[t] - theta[t], out T sine, out T cosine);
            real[t] = T.MulAdd(magnitude[t], cosine, -1f);
            imaginary[t] = magnitude[t] * sine;
        }
    }
}
