using System.Runtime.CompilerServices;
using CvMpFast.Runtime;

namespace CvMpFast.Data;

/// <summary>The real and the imaginary parts of a vector of voxels, with one entry for each scan.</summary>
internal readonly record struct Cartesian<T>(LaneBuffer<T> Real, LaneBuffer<T> Imaginary)
    where T : unmanaged;

/// <summary>
/// Passes through the time series of a vector of voxels, y = m · exp(iφ). None depends on the phase reference.
/// </summary>
internal static class PhaseKernels<T>
    where T : unmanaged, ILanes<T>
{
    /// <summary>The angle of the complex mean, arg Σ m · exp(iφ).</summary>
    [MethodImpl(Kernel.Hot)]
    public static T MeanAngle(LaneColumn<T> magnitude, LaneBuffer<T> phase, int scans)
    {
        T real = 0f, imaginary = 0f;
        for (nint t = 0; t < scans; t++)
        {
            Trigonometry.SinCos(phase[t], out T sine, out T cosine);
            real = T.MulAdd(magnitude[t], cosine, real);
            imaginary = T.MulAdd(magnitude[t], sine, imaginary);
        }

        return Trigonometry.Atan2(imaginary, real);
    }

    /// <summary>Measures the phase from <paramref name="centre"/>, within ±π.</summary>
    [MethodImpl(Kernel.Hot)]
    public static void Centre(LaneBuffer<T> phase, T centre, int scans)
    {
        for (nint t = 0; t < scans; t++)
        {
            phase[t] = Trigonometry.Wrap(phase[t] - centre);
        }
    }

    /// <summary>The turn from each scan to the next, φ[t] − φ[t − 1] within ±π, after a first 0.</summary>
    /// <returns>The size of the largest.</returns>
    [MethodImpl(Kernel.Hot)]
    public static T Steps(LaneBuffer<T> phase, LaneBuffer<T> steps, int scans)
    {
        T largest = steps[0] = 0f;
        for (nint t = 1; t < scans; t++)
        {
            T step = steps[t] = Trigonometry.Wrap(phase[t] - phase[t - 1]);
            largest = T.Max(largest, T.Abs(step));
        }

        return largest;
    }

    /// <summary>
    /// Takes its mean off a phase, and returns that. One that never jumps is followed through its wraps.
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    public static T Follow(LaneColumn<T> magnitude, LaneBuffer<T> phase, LaneBuffer<T> steps, int scans)
    {
        T mean = MeanAngle(magnitude, phase, scans);
        T largest = Steps(phase, steps, scans);
        Centre(phase, mean, scans);
        for (nint t = 1; t < scans; t++)
        {
            phase[t] = T.IfLess(largest, MathF.PI / 2, phase[t - 1] + steps[t], phase[t]);
        }

        return mean;
    }

    /// <summary>
    /// Σ (x[t] − x[t − 1])² / 2(T − 1): the variance of white noise, which slow signals hardly add to.
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    public static T FastVariance(LaneColumn<T> series, int scans)
    {
        T sum = 0f;
        for (nint t = 1; t < scans; t++)
        {
            T change = series[t] - series[t - 1];
            sum = T.MulAdd(change, change, sum);
        }

        return sum * (0.5f / (scans - 1));
    }

    /// <summary>
    /// The least variance that a phase can be trusted to have. Thermal noise is as large in the phase as in the
    /// relative magnitude. The floor is for data without noise.
    /// </summary>
    [MethodImpl(Kernel.Inline)]
    public static T ThermalVariance(LaneColumn<T> magnitude, int scans) =>
        T.Max(FastVariance(magnitude, scans), 1e-10f);

    /// <summary>
    /// The Hadamard product w = y ⊙ exp(−iθ). The real part is less 1, the mean magnitude, which keeps its sums small.
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    public static void Rotate(LaneColumn<T> magnitude, LaneBuffer<T> phase, LaneBuffer<T> theta, Cartesian<T> target)
    {
        var (real, imaginary) = target;
        for (nint t = 0; t < real.Length; t++)
        {
            Trigonometry.SinCos(phase[t] - theta[t], out T sine, out T cosine);
            real[t] = T.MulAdd(magnitude[t], cosine, -1f);
            imaginary[t] = magnitude[t] * sine;
        }
    }
}
