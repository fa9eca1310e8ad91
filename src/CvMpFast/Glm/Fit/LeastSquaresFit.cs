using System.Runtime.CompilerServices;
using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Glm;

/// <summary>
/// Fits one of the three models to the voxels of a slice by ordinary least squares, a vector at a time. It fills in
/// each component's <see cref="OlsResults"/>, and leaves its residuals in the store. There is a design for each
/// component, and the second has at least as many columns.
/// </summary>
internal sealed class LeastSquaresFit<T>(Arena arena, VoxelStore store, LaneDesign[] designs, OlsResults[] fits)
    where T : unmanaged, ILanes<T>
{
    private const int Along = 0, Across = 1;

    private readonly int _scans = store.Scans;
    private readonly PolarFit<T> _polar = new(arena, store, designs[Across].Columns);
    private readonly LaneBuffer<T> _coefficients = arena.Take<T>(LaneMatrix.Pad(designs[Across].Columns));
    private readonly LaneBuffer<T> _fitted = arena.Take<T>(LaneMatrix.Pad(store.Scans));

    public void Fit(Model model, int vector)
    {
        switch (model)
        {
            case Model.MagnitudePhase:
                FitPolar(vector);
                break;
            case Model.RealImaginary:
                FitAcrossMeanPhase(vector);
                break;
            default:
                UseModulusIfLess(store.Magnitude<T>(vector), 0f, 1f);
                break;
        }

        FitLinear(Along, vector, _polar.Real);
        fits[Along].Baseline.At<T>(0, vector) = designs[Along].Baseline(_coefficients) + 1f;
    }

    /// <summary>Fits the phase of y = (Xβ) ⊙ exp(iUγ), and leaves the series that β is fitted to.</summary>
    private void FitPolar(int vector)
    {
        store.Phase<T>(vector).CopyTo(_polar.Phase, _scans);
        T centre = _polar.FitPhase(vector, designs[Across]);
        fits[Across].Baseline.At<T>(0, vector) = Trigonometry.Wrap(centre + designs[Across].Baseline(_polar.Gamma));
        StoreResults(Across, vector, _polar.Gamma, _polar.Imaginary);

        // Re w is the likelihood's own term, and has no Rician bias. But where the phase has over twice the variance
        // of the magnitude, its cosine would carry that noise over, and the modulus is the better measurement.
        var modulus = store.Magnitude<T>(vector);
        T coherent = MeanAlong();
        fits[Along].Reversal.At<T>(0, vector) = Reversal();
        T limit = PhaseKernels<T>.FastVariance(modulus, _scans) * (2f * _scans);
        UseModulusIfLess(modulus, limit, LaneSeries.Dot(_polar.Imaginary, _polar.Imaginary, _scans));
        fits[Along].Coherence.At<T>(0, vector) = coherent / T.Max(MeanAlong(), 1e-6f);
    }

    /// <summary>
    /// The real and imaginary model takes its axes along and across the mean phase, so that it does not depend on the
    /// phase reference. This fits the second, and leaves the series of the first.
    /// </summary>
    private void FitAcrossMeanPhase(int vector)
    {
        store.Phase<T>(vector).CopyTo(_polar.Phase, _scans);
        fits[Across].Baseline.At<T>(0, vector) = _polar.FitConstantPhase(vector);
        FitLinear(Across, vector, _polar.Imaginary);
    }

    private T MeanAlong() => (LaneSeries.Sum(_polar.Real, _scans) / _scans) + 1f;

    [MethodImpl(Kernel.Hot)]
    private T Reversal()
    {
        var real = _polar.Real;
        T sum = 0f;
        for (nint t = 0; t < real.Length; t++)
        {
            T behind = T.Min(real[t] + 1f, 0f);
            sum = T.MulAdd(behind, behind, sum);
        }

        return sum * (4f / _scans);
    }

    /// <summary>Puts |y| − 1 in place of Re w − 1, in the lanes where left &lt; right.</summary>
    [MethodImpl(Kernel.Hot)]
    private void UseModulusIfLess(LaneColumn<T> modulus, T left, T right)
    {
        var real = _polar.Real;
        for (nint t = 0; t < real.Length; t++)
        {
            real[t] = T.IfLess(left, right, modulus[t] - 1f, real[t]);
        }
    }

    /// <summary>b = Q'y, and r = y − Qb in place of y.</summary>
    private void FitLinear(int component, int vector, LaneBuffer<T> series)
    {
        designs[component].Project.Multiply(series, _coefficients);
        designs[component].Expand.Multiply(_coefficients, _fitted);
        LaneSeries.AddScaled(series, _fitted, -1f, _scans);
        StoreResults(component, vector, _coefficients, series);
    }

    /// <summary>Stores b, r, the autocorrelations Σ r_t·r_(t+lag) / r'r, and the noise √(r'r / df).</summary>
    [MethodImpl(Kernel.Hot)]
    private void StoreResults(int component, int vector, LaneBuffer<T> coefficients, LaneBuffer<T> residuals)
    {
        var fit = fits[component];
        var design = designs[component];
        for (int j = fit.FirstKept; j < design.Columns; j++)
        {
            fit.Coefficients.At<T>(j - fit.FirstKept, vector) = coefficients[j];
        }

        T sumOfSquares = T.Max(LaneSeries.Dot(residuals, residuals, _scans), 1e-30f);
        for (int lag = 1; lag <= fit.Lags; lag++)
        {
            T products = LaneSeries.Dot(residuals, residuals.From(lag), _scans - lag);
            fit.Correlations.At<T>(lag - 1, vector) = products / sumOfSquares;
        }

        (component == Along ? store.Magnitude<T>(vector) : store.Phase<T>(vector)).CopyFrom(residuals, _scans);
        fit.Noise.At<T>(0, vector) = T.Sqrt(sumOfSquares / design.DegreesOfFreedom);
    }
}
