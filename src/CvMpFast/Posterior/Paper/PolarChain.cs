using System.Runtime.CompilerServices;
using CvMpFast.Runtime;

namespace CvMpFast.Posterior;

/// <summary>
/// The appendix's sampler of CV-M&amp;P on one parcel, step for step, a vector of voxels at a time. In the formulas,
/// a = β0 + x̄β1 is the magnitude at the regressor's mean, X = Σ(x − x̄)², and S₀ and S₁ are the sums of
/// <see cref="PhaseSums{T}"/> at the current γ.
/// </summary>
internal sealed class PolarChain<T> : IPaperChain<T>
    where T : unmanaged, ILanes<T>
{
    private readonly PaperParcel<T> _parcel;
    private readonly PaperDesign _design;
    private readonly ProbitPrior<T> _magnitude, _phase;
    private readonly SweepDraws<T> _draws;
    private readonly PhaseWalk<T> _walk;
    private readonly LaneBuffer<PolarState<T>> _states;
    private readonly LaneBuffer<PolarDrawSums<T>> _sums;
    private readonly CarriedSums _carried = new();

    /// <summary>Takes a value for each voxel from one step of a sweep to the next.</summary>
    private readonly LaneBuffer<T> _scratch;

    /// <summary>A block of partial sums for each slab's sum of squares.</summary>
    private readonly LaneBuffer<T> _sumsOfSquares;

    /// <summary>τ² and ξ², the prior variances of β and γ.</summary>
    private float _magnitudeSlab = 1, _phaseSlab = 1;

    public PolarChain(ChainInputs<T> inputs, ProbitPrior<T> magnitude, ProbitPrior<T> phase, float proposalSd)
    {
        var (arena, parcel, design, random) = inputs;
        _parcel = parcel;
        _design = design;
        _magnitude = magnitude;
        _phase = phase;
        _draws = new(arena, random, parcel.Vectors, normalRows: 7, uniformRows: 4);
        _states = arena.Take<PolarState<T>>(parcel.Vectors);
        _sums = arena.Take<PolarDrawSums<T>>(parcel.Vectors);
        _scratch = arena.Take<T>(parcel.Vectors);
        _sumsOfSquares = arena.Lanes<T>(2 * Block.Size);
        _walk = new(parcel, design, _states, proposalSd);
        Start();
    }

    public string[] TraceNames => ["tau2", "xi2", "kappa_mag", "kappa_phase", "active_mag", "active_phase"];

    [MethodImpl(Kernel.Hot)]
    public void Sweep()
    {
        var draws = _draws;
        var random = _draws.Random;
        draws.Refill();
        FindMagnitudeLogOdds(_scratch);
        _magnitude.DrawIndicators(_scratch, draws.Uniforms(0));
        DrawMagnitude(phaseLogOdds: _scratch);
        _phase.DrawIndicators(_scratch, draws.Uniforms(1));
        _walk.Propose(_phase.IsActive, draws.Normals(2), draws.Normals(3));
        _walk.AcceptOrReject(_phase.IsActive, draws.Uniforms(2), _phaseSlab);
        random.ToGamma(_design.Scans, draws.Normals(4), draws.Uniforms(3), _scratch, _parcel.Vectors);
        DrawNoise(gammas: _scratch);
        _magnitude.DrawLatent(draws.Normals(5), random, draws.Normal(0), draws.Uniform(0));
        _phase.DrawLatent(draws.Normals(6), random, draws.Normal(1), draws.Uniform(1));
        _magnitudeSlab = DrawSlab(_sumsOfSquares, _magnitude, 2);
        _phaseSlab = DrawSlab(_sumsOfSquares.From(Block.Vectors<T>()), _phase, 3);
    }

    [MethodImpl(Kernel.Hot)]
    public void Record(LaneBuffer<T> sums)
    {
        int vectors = _parcel.Vectors;
        Block.Add(sums, _magnitude.IsActive, vectors);
        Block.Add(sums.From(vectors), _phase.IsActive, vectors);
        _carried.MakeRoom(_sums.Floats);
        var states = _states;
        var voxels = _parcel.Summaries;
        var drawSums = _sums;
        for (nint i = 0; i < states.Length; i++)
        {
            ref var state = ref states[i];
            ref var voxel = ref voxels[i];
            ref var sum = ref drawSums[i];
            sum.MagnitudeSlope.Add(state.MagnitudeSlope - voxel.MagnitudeSlope);
            sum.PhaseSlope.Add(state.PhaseSlope - voxel.PhaseSlope);
            sum.Magnitude += state.MagnitudeShift;
            sum.Phase += state.Phase - voxel.Phase;
            sum.Noise += state.Noise;
        }
    }

    public void Trace(Span<float> values)
    {
        (values[0], values[1]) = (_magnitudeSlab, _phaseSlab);
        (values[2], values[3]) = (_magnitude.Kappa, _phase.Kappa);
        (values[4], values[5]) = (_magnitude.ActiveCount, _phase.ActiveCount);
    }

    public void Finish() => _carried.Finish(_sums.Floats);

    public PaperPosterior<T> Posterior(int vector, float draws)
    {
        ref var sum = ref _sums[vector];
        ref var voxel = ref _parcel.Summaries[vector];
        T slope = voxel.MagnitudeSlope + sum.MagnitudeSlope.Mean(draws);
        return new()
        {
            Effect = slope,
            Variance = sum.MagnitudeSlope.Variance(draws),
            SecondEffect = voxel.PhaseSlope + sum.PhaseSlope.Mean(draws),
            SecondVariance = sum.PhaseSlope.Variance(draws),
            Baseline = voxel.Magnitude + (sum.Magnitude / draws) - (slope * _design.MeanX),
            BaselinePhase = voxel.Phase + (sum.Phase / draws),
            Noise = T.Sqrt(sum.Noise / draws),
        };
    }

    /// <summary>
    /// Σ|y − fit|², from the reference's: it grows by T Δa² + X Δβ1² − 2 (a Δ Re S₀ + β1 Δ Re S₁). The floor keeps
    /// rounding from making it negative.
    /// </summary>
    [MethodImpl(Kernel.Inline)]
    private static T Residual(in VoxelSummary<T> voxel, in PolarState<T> state, T scans, T sxx)
    {
        T slopeShift = state.MagnitudeSlope - voxel.MagnitudeSlope;
        T distance = T.MulAdd(state.MagnitudeShift * scans, state.MagnitudeShift, slopeShift * slopeShift * sxx);
        T gain = T.MulAdd(voxel.Magnitude + state.MagnitudeShift, state.Gain0, state.MagnitudeSlope * state.Gain1);
        return T.Max(T.MulAdd(gain, -2f, voxel.Residual + distance), voxel.Residual * 1e-3f);
    }

    /// <summary>Starts at the complex mean, with no slopes.</summary>
    private void Start()
    {
        for (nint i = 0; i < _states.Length; i++)
        {
            ref var state = ref _states[i];
            ref var voxel = ref _parcel.Summaries[i];
            state.Phase = voxel.MeanPhase;
            PolarLikelihood<T>.Gain(voxel, voxel.ToNoSlope, state.Phase - voxel.Phase, out state.Off0, out state.Off1);
            (state.On0, state.On1) = (state.Gain0, state.Gain1) = (state.Off0, state.Off1);
            state.MagnitudeShift = state.Off0 / _design.Scans;
            state.Noise = Residual(voxel, state, _design.Scans, _design.Sxx) / (2 * _design.Scans);
        }
    }

    /// <summary>
    /// The log odds against λ at the current β1:
    ///     log(L0/L1) = ½ log(2πτ²) + β1²/2τ² − β1 (Re S₁ + x̄ (Re S₀ − T a) − ½ β1 (X − T x̄²)) / σ².
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    private void FindMagnitudeLogOdds(LaneBuffer<T> logOdds)
    {
        T constant = 0.5f * MathF.Log(MathF.Tau * _magnitudeSlab), halfPrecision = 0.5f / _magnitudeSlab;
        T scans = _design.Scans, meanX = _design.MeanX;
        T halfCurvature = 0.5f * (_design.Sxx - (_design.Scans * _design.MeanX * _design.MeanX));
        var states = _states;
        var voxels = _parcel.Summaries;
        for (nint i = 0; i < states.Length; i++)
        {
            ref var state = ref states[i];
            T slope = state.MagnitudeSlope, meanResidual = state.Gain0 - (scans * state.MagnitudeShift);
            T score = T.MulAdd(meanX, meanResidual, voxels[i].Sums.Real1 + state.Gain1) - (slope * halfCurvature);
            logOdds[i] = T.MulAdd(slope, (slope * halfPrecision) - (score / state.Noise), constant);
        }
    }

    /// <summary>
    /// Draws β1 and then β0 given it. With the ridge r = σ²/τ², w = r / (T + r), and V = 1 / (X + r + w T x̄²),
    ///     β1 ~ λ · N(V (Re S₁ + w x̄ Re S₀), V σ²),  and  a ~ N(Re S₀ / (T + r) + w x̄ β1, σ² / (T + r)).
    /// Then the log odds against ω, where Δ is the change from the current γ1 to 0:
    ///     log(L0/L1) = ½ log(2πξ²) + γ1²/2ξ² + (a Δ Re S₀ + β1 Δ Re S₁) / σ².
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    private void DrawMagnitude(LaneBuffer<T> phaseLogOdds)
    {
        T precision = 1 / _magnitudeSlab;
        T constant = 0.5f * MathF.Log(MathF.Tau * _phaseSlab), halfPrecision = 0.5f / _phaseSlab;
        T scans = _design.Scans, meanX = _design.MeanX, sxx = _design.Sxx;
        T offCentre = _design.Scans * _design.MeanX * _design.MeanX;
        LaneBuffer<T> isActive = _magnitude.IsActive, slopeNoise = _draws.Normals(0), meanNoise = _draws.Normals(1);
        var states = _states;
        var voxels = _parcel.Summaries;
        for (nint i = 0; i < states.Length; i++)
        {
            ref var state = ref states[i];
            ref var voxel = ref voxels[i];
            T ridge = state.Noise * precision, share = 1f / (scans + ridge), w = ridge * share;
            T spread = 1f / T.MulAdd(w, offCentre, sxx + ridge);
            T mean = T.MulAdd(w * meanX, voxel.Sums.Real0 + state.Gain0, voxel.Sums.Real1 + state.Gain1) * spread;
            T slope = state.MagnitudeSlope = isActive[i] * T.MulAdd(slopeNoise[i], T.Sqrt(state.Noise * spread), mean);
            T meanShift = T.MulAdd(state.Gain0, share, w * T.MulAdd(meanX, slope, -voxel.Magnitude));
            T shift = state.MagnitudeShift = T.MulAdd(meanNoise[i], T.Sqrt(state.Noise * share), meanShift);

            T loss = T.MulAdd(voxel.Magnitude + shift, state.Off0 - state.On0, slope * (state.Off1 - state.On1));
            T priorTerm = T.MulAdd(state.PhaseSlope * halfPrecision, state.PhaseSlope, constant);
            phaseLogOdds[i] = priorTerm + (loss / state.Noise);
        }
    }

    /// <summary>
    /// Draws σ² ~ InverseGamma(T, Σ|y − fit|² / 2) from the gamma variates. It also sums the voxels' β0² + β1², and
    /// their γ0² + ω γ1².
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    private void DrawNoise(LaneBuffer<T> gammas)
    {
        T scans = _design.Scans, sxx = _design.Sxx, meanX = _design.MeanX;
        LaneBuffer<T> isActive = _phase.IsActive, isVoxel = _parcel.IsVoxel;
        var states = _states;
        var voxels = _parcel.Summaries;
        for (nint first = 0; first < Block.Vectors<T>(); first++)
        {
            T betas = 0f, phases = 0f;
            for (nint i = first; i < states.Length; i += Block.Vectors<T>())
            {
                ref var state = ref states[i];
                ref var voxel = ref voxels[i];
                state.Noise = Residual(voxel, state, scans, sxx) * 0.5f / gammas[i];
                T baseline = voxel.Magnitude + state.MagnitudeShift - (state.MagnitudeSlope * meanX);
                T beta = T.MulAdd(baseline, baseline, state.MagnitudeSlope * state.MagnitudeSlope);
                T phase = T.MulAdd(state.Phase, state.Phase, isActive[i] * state.PhaseSlope * state.PhaseSlope);
                betas = T.MulAdd(beta, isVoxel[i], betas);
                phases = T.MulAdd(phase, isVoxel[i], phases);
            }

            _sumsOfSquares[first] = betas;
            _sumsOfSquares[Block.Vectors<T>() + first] = phases;
        }
    }

    /// <summary>τ² or ξ² ~ InverseGamma((voxels + active voxels) / 2, sum of squares / 2).</summary>
    private float DrawSlab(LaneBuffer<T> sumOfSquares, ProbitPrior<T> map, int draw)
    {
        float shape = 0.5f * (_parcel.Voxels + map.ActiveCount);
        float gamma = _draws.Random.Gamma(shape, _draws.Normal(draw), _draws.Uniform(draw));
        return MathF.Max(1e-30f, 0.5f * Block.Sum(sumOfSquares) / gamma);
    }
}
