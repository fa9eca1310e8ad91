using System.Runtime.CompilerServices;
using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Glm;

/// <summary>
/// Fits the phase θ = Qγ of y = ρ ⊙ exp(iθ) to a vector of voxels by least squares. Each lane stops on its own, so a
/// voxel's result does not depend on its neighbours.
/// </summary>
internal sealed class PolarFit<T>(Arena arena, VoxelStore store, int columns)
    where T : unmanaged, ILanes<T>
{
    /// <summary>A voxel with signal takes one to three steps. Pure noise may never settle.</summary>
    private const int MostSteps = 12;

    /// <summary>A step that explains less than this share of the residual is left to the whitened fit.</summary>
    private const float Converged = 0.002f;

    /// <summary>A larger change from one scan to the next may hide a wrap, so such a phase is not followed.</summary>
    private const float Jump = MathF.PI / 2;

    /// <summary>A step diverges where ρ exceeds 2. This keeps a margin below that.</summary>
    private const float StableMagnitude = 1.8f;

    private readonly int _scans = store.Scans;
    private readonly LaneBuffer<T> _theta = arena.Take<T>(LaneMatrix.Pad(store.Scans));
    private readonly LaneBuffer<T> _step = arena.Take<T>(LaneMatrix.Pad(columns));

    /// <summary>Where the caller puts the phase to fit.</summary>
    public LaneBuffer<T> Phase { get; } = arena.Take<T>(store.Scans);

    /// <summary>Re w − 1, where w = y ⊙ exp(−iθ) at the fit.</summary>
    public LaneBuffer<T> Real { get; } = arena.Take<T>(store.Scans);

    /// <summary>Im w.</summary>
    public LaneBuffer<T> Imaginary { get; } = arena.Take<T>(store.Scans);

    /// <summary>The phase's coefficients on Q, measured from the angle that <see cref="FitPhase"/> returns.</summary>
    public LaneBuffer<T> Gamma { get; } = arena.Take<T>(LaneMatrix.Pad(columns));

    /// <summary>
    /// Gauss-Newton on γ. Near the fit Im w ≈ ρ ⊙ (Q Δγ) + noise, and ρ ≈ 1 in units of the mean magnitude, so
    ///     Δγ = Q' Im w.
    /// That is a gradient step on Σ ρ (1 − cos(φ − θ)), whose curvature is at most the largest ρ. Where that is far
    /// above 1, the step is shortened to match. So every step lowers the sum, and no series can make the fit diverge.
    /// Returns the angle that θ is measured from.
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    public T FitPhase(int vector, LaneDesign design)
    {
        var magnitude = store.Magnitude<T>(vector);
        T centre = Start(magnitude, design), length = T.Min(StableMagnitude / Largest(magnitude), 1f);
        for (int step = 1; ; step++)
        {
            design.Expand.Multiply(Gamma, _theta);
            PhaseKernels<T>.Rotate(magnitude, Phase, _theta, new(Real, Imaginary));
            design.Project.Multiply(Imaginary, _step);
            T gain = LaneSeries.Dot(_step, _step, design.Columns);
            T enough = Converged * LaneSeries.Dot(Imaginary, Imaginary, _scans);
            if (step == MostSteps || !T.AnyLess(enough, gain))
            {
                return centre;
            }

            LaneSeries.AddScaled(Gamma, _step, T.IfLess(enough, gain, length, 0f), design.Columns);
        }
    }

    /// <summary>Takes θ to be the angle of the complex mean throughout, and returns that angle.</summary>
    public T FitConstantPhase(int vector)
    {
        var magnitude = store.Magnitude<T>(vector);
        T centre = PhaseKernels<T>.MeanAngle(magnitude, Phase, _scans);
        PhaseKernels<T>.Centre(Phase, centre, _scans);
        LaneSeries.Clear(_theta, _scans);
        PhaseKernels<T>.Rotate(magnitude, Phase, _theta, new(Real, Imaginary));
        return centre;
    }

    [MethodImpl(Kernel.Hot)]
    private T Largest(LaneColumn<T> magnitude)
    {
        T largest = 1f;
        for (nint t = 0, scans = _scans; t < scans; t++)
        {
            largest = T.Max(largest, T.Abs(magnitude[t]));
        }

        return largest;
    }

    /// <summary>
    /// A phase that never jumps is unwrapped through time and regressed on Q, so the start is nearly the answer under
    /// any drift. A noisy one starts at its mean.
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    private T Start(LaneColumn<T> magnitude, LaneDesign design)
    {
        var theta = _theta;
        int scans = _scans;
        T largest = PhaseKernels<T>.Steps(Phase, theta, scans), centre = Phase[0], unwrapped = 0f;
        if (T.AnyLess(Jump, largest))
        {
            centre = T.IfLess(Jump, largest, PhaseKernels<T>.MeanAngle(magnitude, Phase, scans), centre);
        }

        for (nint t = 0; t < scans; t++)
        {
            unwrapped += theta[t];
            theta[t] = T.IfLess(Jump, largest, 0f, unwrapped);
        }

        PhaseKernels<T>.Centre(Phase, centre, scans);
        design.Project.Multiply(theta, Gamma);
        return centre;
    }
}
