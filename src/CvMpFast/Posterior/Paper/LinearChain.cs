using System.Runtime.CompilerServices;
using CvMpFast.Runtime;

namespace CvMpFast.Posterior;

/// <summary>
/// The paper's comparison models on one parcel: MO with one slope, CV-R&amp;I with two. Data and regressor are centred,
/// and the indicator is drawn with the slopes integrated out; without that, nearly every voxel stays active.
/// Below, d counts the slopes, b is their least-squares estimate, and e² = σ² / Σx² is its squared error.
/// </summary>
internal sealed class LinearChain<T> : IPaperChain<T>
    where T : unmanaged, ILanes<T>
{
    private readonly PaperParcel<T> _parcel;
    private readonly PaperDesign _design;
    private readonly ProbitPrior<T> _map;
    private readonly SweepDraws<T> _draws;
    private readonly float _dimensions;
    private readonly LaneBuffer<State> _states;
    private readonly LaneBuffer<Sums> _sums;
    private readonly CarriedSums _carried = new();
    private readonly LaneBuffer<T> _scratch;

    /// <summary>τ², the variance of an active slope.</summary>
    private float _slab = 1;

    public LinearChain(ChainInputs<T> inputs, ProbitPrior<T> map, bool isComplex)
    {
        var (arena, parcel, design, random) = inputs;
        _parcel = parcel;
        _design = design;
        _map = map;
        _dimensions = isComplex ? 2 : 1;
        _draws = new(arena, random, parcel.Vectors, normalRows: 4, uniformRows: 2);
        _states = arena.Take<State>(parcel.Vectors);
        _sums = arena.Take<Sums>(parcel.Vectors);
        _scratch = arena.Take<T>(parcel.Vectors);
        for (int i = 0; i < parcel.Vectors; i++)
        {
            ref var voxel = ref parcel.Summaries[i];
            _states[i].Along = voxel.MagnitudeSlope;
            _states[i].Across = voxel.Sums.Imaginary1 / design.Sxx;
            _states[i].Noise = voxel.Residual / (_dimensions * design.Scans);
        }
    }

    public string[] TraceNames => ["tau2", "kappa", "active"];

    [MethodImpl(Kernel.Hot)]
    public void Sweep()
    {
        var draws = _draws;
        var random = _draws.Random;
        var vectors = _parcel.Vectors;
        draws.Refill();
        FindLogOdds(_scratch);
        _map.DrawIndicators(_scratch, draws.Uniforms(0));
        random.ToGamma(0.5f * _dimensions * _design.Scans, draws.Normals(2), draws.Uniforms(1), _scratch, vectors);
        DrawSlopesAndNoise(_scratch);
        _map.DrawLatent(draws.Normals(3), random, draws.Normal(0), draws.Uniform(0));
        if (_map.ActiveCount > 0)
        {
            // τ² ~ InverseGamma(d · active voxels / 2, Σ|β|² / 2).
            float gamma = random.Gamma(0.5f * _dimensions * _map.ActiveCount, draws.Normal(1), draws.Uniform(1));
            _slab = Math.Clamp(0.5f * Block.Dot(_scratch, _parcel.IsVoxel, vectors) / gamma, 1e-30f, 1e30f);
        }
    }

    [MethodImpl(Kernel.Hot)]
    public void Record(LaneBuffer<T> sums)
    {
        Block.Add(sums, _map.IsActive, _parcel.Vectors);
        _carried.MakeRoom(_sums.Floats);
        var states = _states;
        var drawSums = _sums;
        for (nint i = 0; i < states.Length; i++)
        {
            ref var state = ref states[i];
            ref var sum = ref drawSums[i];
            sum.Along.Add(state.AlongShift);
            sum.Across.Add(state.AcrossShift);
            sum.Noise += state.Noise;
        }
    }

    public void Trace(Span<float> values) => (values[0], values[1], values[2]) = (_slab, _map.Kappa, _map.ActiveCount);

    public void Finish() => _carried.Finish(_sums.Floats);

    public PaperPosterior<T> Posterior(int vector, float draws)
    {
        ref var sum = ref _sums[vector];
        ref var voxel = ref _parcel.Summaries[vector];
        T along = _states[vector].Along + sum.Along.Mean(draws);
        T across = _states[vector].Across + sum.Across.Mean(draws);
        T baselineAlong = voxel.Magnitude - (along * _design.MeanX), baselineAcross = -across * _design.MeanX;
        return new()
        {
            Effect = _dimensions == 1 ? along : Trigonometry.Modulus(along, across),
            Variance = sum.Along.Variance(draws) + sum.Across.Variance(draws),
            SecondEffect = Trigonometry.Wrap(voxel.Phase + Trigonometry.Atan2(across, along)),
            Baseline = _dimensions == 1 ? baselineAlong : Trigonometry.Modulus(baselineAlong, baselineAcross),
            BaselinePhase = Trigonometry.Wrap(voxel.Phase + Trigonometry.Atan2(baselineAcross, baselineAlong)),
            Noise = T.Sqrt(sum.Noise / draws),
        };
    }

    /// <summary>
    /// The log odds against activation, with the slopes integrated out. With the shrinkage s = τ² / (e² + τ²),
    ///     log(L0/L1) = ½ (d log(1 + τ²/e²) − s |b|²/e²).
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    private void FindLogOdds(LaneBuffer<T> logOdds)
    {
        var states = _states;
        T slab = _slab, sxx = _design.Sxx, dimensions = _dimensions;
        for (nint i = 0; i < states.Length; i++)
        {
            ref var state = ref states[i];
            T error = state.Noise / sxx, shrinkage = state.Shrinkage = slab / (error + slab);
            T squaredZ = T.MulAdd(state.Along, state.Along, state.Across * state.Across) / error;
            T widening = Exponential.LogOnePlus(T.Min(slab / error, 1e30f));
            logOdds[i] = 0.5f * ((dimensions * widening) - (shrinkage * squaredZ));
        }
    }

    /// <summary>
    /// Draws β ~ N(s b, s e²) where the voxel is active, and then σ² ~ InverseGamma(d T/2, residual sum of squares / 2)
    /// from the gamma variates. It replaces those by each voxel's |β|².
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    private void DrawSlopesAndNoise(LaneBuffer<T> gammas)
    {
        LaneBuffer<T> isActive = _map.IsActive, alongNoise = _draws.Normals(0), acrossNoise = _draws.Normals(1);
        var states = _states;
        var voxels = _parcel.Summaries;
        T sxx = _design.Sxx, hasAcross = _dimensions - 1;
        for (nint i = 0; i < states.Length; i++)
        {
            ref var state = ref states[i];
            T spread = T.Sqrt(state.Shrinkage * state.Noise / sxx);
            T along = isActive[i] * T.MulAdd(alongNoise[i], spread, state.Shrinkage * state.Along);
            T across = isActive[i] * hasAcross * T.MulAdd(acrossNoise[i], spread, state.Shrinkage * state.Across);
            state.AlongShift = along - state.Along;
            state.AcrossShift = across - state.Across;
            T distance = T.MulAdd(state.AlongShift, state.AlongShift, state.AcrossShift * state.AcrossShift);
            state.Noise = T.MulAdd(distance, sxx, voxels[i].Residual) * 0.5f / gammas[i];
            gammas[i] = T.MulAdd(along, along, across * across);
        }
    }

    private struct State
    {
        /// <summary>The least-squares slopes, along and across the voxel's mean phase.</summary>
        public T Along, Across;

        /// <summary>The current draws less those.</summary>
        public T AlongShift, AcrossShift;

        /// <summary>σ² and s.</summary>
        public T Noise, Shrinkage;
    }

    private struct Sums
    {
        public DrawSums<T> Along, Across;
        public T Noise;
    }
}
