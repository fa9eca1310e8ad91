using System.Runtime.CompilerServices;
using CvMpFast.Simd;
using CvMpFast.Voxels;

namespace CvMpFast.Evidence;

/// <summary>
/// Fits y = (Xβ) · exp(iUγ) to a vector of voxels by least squares, and leaves the residuals along and across the
/// fitted phase in the store. Each lane stops on its own, so a voxel's result does not depend on its neighbours.
/// </summary>
internal sealed unsafe class PolarFit<T>
    where T : unmanaged, ILanes<T>
{
    private const int MostSteps = 12;

    /// <summary>A Gauss-Newton step that explains less than this share of the residual is left to the whitened fit.</summary>
    private const float Converged = 0.002f;

    private readonly VoxelStore _store;
    private readonly int _scans;
    private readonly T* _phase, _theta, _real, _imaginary, _gamma, _step;

    public PolarFit(Arena arena, VoxelStore store, int columns)
    {
        _store = store;
        _scans = store.Scans;
        _phase = arena.Take<T>(_scans);
        _theta = arena.Take<T>(LaneMatrix.Pad(_scans));
        _real = arena.Take<T>(_scans);
        _imaginary = arena.Take<T>(_scans);
        _gamma = arena.Take<T>(LaneMatrix.Pad(columns));
        _step = arena.Take<T>(LaneMatrix.Pad(columns));
    }

    /// <summary>Where the caller puts the phase to fit.</summary>
    public T* Phase => _phase;

    /// <summary>w = y ⊙ exp(−iθ) at the fit, with 1 taken off its real part.</summary>
    public T* Real => _real;

    public T* Imaginary => _imaginary;

    /// <summary>The phase's coefficients on Q, measured from the angle that <see cref="FitPhase"/> returns.</summary>
    public T* Gamma => _gamma;

    [MethodImpl(Kernel.Hot)]
    public static T Combine(double[] weights, T* coefficients)
    {
        T sum = 0f;
        for (int j = 0; j < weights.Length; j++)
        {
            sum = T.MulAdd(coefficients[j], (float)weights[j], sum);
        }

        return sum;
    }

    /// <summary>Gauss-Newton on θ = Uγ. Returns the angle that θ is measured from.</summary>
    [MethodImpl(Kernel.Hot)]
    public T FitPhase(int vector, LaneDesign design)
    {
        var magnitude = _store.Magnitude<T>(vector);
        T centre = Start(magnitude, design);
        for (int step = 1; ; step++)
        {
            design.Expand.Multiply(_gamma, _theta);
            PhaseKernels<T>.Rotate(magnitude, _phase, _theta, _real, _imaginary, _scans);
            design.Project.Multiply(_imaginary, _step);
            T gain = LaneSeries.Dot(_step, _step, design.Columns), enough = Converged * LaneSeries.Dot(_imaginary, _imaginary, _scans);
            if (step == MostSteps || !T.AnyLess(enough, gain))
            {
                return centre;
            }

            LaneSeries.AddScaled(_gamma, _step, T.IfLess(enough, gain, 1f, 0f), design.Columns);
        }
    }

    /// <summary>The magnitude and phase model.</summary>
    public void Polar(int vector, FirstFit magnitude, FirstFit phase, VoxelMaps maps)
    {
        T centre = FitPhase(vector, phase.Design);
        maps.BaselinePhase.At<T>(0, vector) = Trigonometry.Wrap(centre + Combine(phase.Design.BaselineWeights, _gamma));
        maps.PhaseNoise.At<T>(0, vector) = Keep(vector, phase, _gamma, _imaginary, _store.Phase<T>(vector));

        // Re w is the likelihood's own term, and has no Rician bias. But where the phase is much noisier than the
        // magnitude, its cosine would carry that noise over, and the modulus is the better measurement.
        var modulus = _store.Magnitude<T>(vector);
        T coherent = (LaneSeries.Sum(_real, _scans) / _scans) + 1f;
        TakeModulus(modulus, PhaseKernels<T>.FastVariance(modulus, _scans) * (2f * _scans), LaneSeries.Dot(_imaginary, _imaginary, _scans));
        maps.Coherence.At<T>(0, vector) = coherent / T.Max((LaneSeries.Sum(_real, _scans) / _scans) + 1f, 1e-6f);
        FitMagnitude(vector, magnitude, maps);
    }

    /// <summary>The real and imaginary model, on axes along and across the mean phase so that it does not depend on the phase reference.</summary>
    public void Cartesian(int vector, FirstFit along, FirstFit across, VoxelMaps maps)
    {
        var magnitude = _store.Magnitude<T>(vector);
        T centre = maps.BaselinePhase.At<T>(0, vector) = PhaseKernels<T>.MeanAngle(magnitude, _phase, _scans);
        PhaseKernels<T>.Centre(_phase, centre, _scans);
        LaneSeries.Clear(_theta, _scans);
        PhaseKernels<T>.Rotate(magnitude, _phase, _theta, _real, _imaginary, _scans);
        maps.PhaseNoise.At<T>(0, vector) = FitLinear(vector, across, _imaginary, _store.Phase<T>(vector));
        FitMagnitude(vector, along, maps);
    }

    public void MagnitudeOnly(int vector, FirstFit magnitude, VoxelMaps maps)
    {
        TakeModulus(_store.Magnitude<T>(vector), 0f, 1f);
        FitMagnitude(vector, magnitude, maps);
    }

    /// <summary>
    /// A phase that never jumps is followed through time, so the start is nearly the answer under any drift.
    /// A noisy one starts at its mean.
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    private T Start(LaneColumn<T> magnitude, LaneDesign design)
    {
        const float jump = MathF.PI / 2;
        T largest = PhaseKernels<T>.Steps(_phase, _theta, _scans), centre = _phase[0], followed = 0f;
        if (T.AnyLess(jump, largest))
        {
            centre = T.IfLess(jump, largest, PhaseKernels<T>.MeanAngle(magnitude, _phase, _scans), centre);
        }

        for (int t = 0; t < _scans; t++)
        {
            followed += _theta[t];
            _theta[t] = T.IfLess(jump, largest, 0f, followed);
        }

        PhaseKernels<T>.Centre(_phase, centre, _scans);
        design.Project.Multiply(_theta, _gamma);
        return centre;
    }

    [MethodImpl(Kernel.Hot)]
    private void TakeModulus(LaneColumn<T> modulus, T smaller, T larger)
    {
        for (int t = 0; t < _scans; t++)
        {
            _real[t] = T.IfLess(smaller, larger, modulus[t] - 1f, _real[t]);
        }
    }

    private void FitMagnitude(int vector, FirstFit fit, VoxelMaps maps)
    {
        maps.Noise.At<T>(0, vector) = FitLinear(vector, fit, _real, _store.Magnitude<T>(vector));
        maps.Baseline.At<T>(0, vector) = Combine(fit.Design.BaselineWeights, _step) + 1f;
    }

    private T FitLinear(int vector, FirstFit fit, T* series, LaneColumn<T> target)
    {
        fit.Design.Project.Multiply(series, _step);
        fit.Design.Expand.Multiply(_step, _theta);
        LaneSeries.AddScaled(series, _theta, -1f, _scans);
        return Keep(vector, fit, _step, series, target);
    }

    /// <summary>Stores coefficients, residuals and their autocorrelation. Returns the residuals' standard deviation.</summary>
    [MethodImpl(Kernel.Hot)]
    private T Keep(int vector, FirstFit fit, T* coefficients, T* residuals, LaneColumn<T> target)
    {
        for (int j = fit.FirstKept; j < fit.Design.Columns; j++)
        {
            fit.Coefficients.At<T>(j - fit.FirstKept, vector) = coefficients[j];
        }

        T squares = T.Max(LaneSeries.Dot(residuals, residuals, _scans), 1e-30f);
        for (int lag = 1; lag <= fit.Design.NoiseOrder; lag++)
        {
            fit.Correlations.At<T>(lag - 1, vector) = LaneSeries.Dot(residuals, residuals + lag, _scans - lag) / squares;
        }

        target.CopyFrom(residuals, _scans);
        return T.Sqrt(squares / fit.Design.DegreesOfFreedom);
    }
}
