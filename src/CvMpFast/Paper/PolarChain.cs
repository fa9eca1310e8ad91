using System.Runtime.CompilerServices;
using CvMpFast.Simd;

namespace CvMpFast.Paper;

/// <summary>The appendix's sampler of CV-M&amp;P on one parcel, step for step, a vector of voxels at a time.</summary>
internal sealed unsafe class PolarChain<T> : IPaperChain<T>
    where T : unmanaged, ILanes<T>
{
    private readonly PaperParcel<T> _parcel;
    private readonly PaperDesign _design;
    private readonly ProbitPrior<T> _magnitude, _phase;
    private readonly SweepDraws<T> _draws;
    private readonly float _proposalSd;
    private readonly State* _states;
    private readonly T* _first, _second;

    /// <summary>τ² and ξ².</summary>
    private float _magnitudeSlab = 1, _phaseSlab = 1;

    public PolarChain(Arena arena, PaperParcel<T> parcel, PaperDesign design, ProbitPrior<T> magnitude, ProbitPrior<T> phase, float proposalSd, LaneRandom<T> random)
    {
        (_parcel, _design, _magnitude, _phase, _proposalSd) = (parcel, design, magnitude, phase, proposalSd);
        _draws = new(arena, random, parcel.Vectors, normalRows: 7, uniformRows: 4);
        _states = arena.Take<State>(parcel.Vectors);
        _first = arena.Take<T>(parcel.Vectors);
        _second = arena.Take<T>(parcel.Vectors);
        Start();
    }

    public string[] TraceNames => ["tau2", "xi2", "kappa_mag", "kappa_phase", "active_mag", "active_phase"];

    [MethodImpl(Kernel.Hot)]
    public void Sweep()
    {
        var (draws, random) = (_draws, _draws.Random);
        draws.Refill();
        WeighMagnitude();
        _magnitude.DrawIndicators(_first, draws.Uniforms(0));
        DrawMagnitude();
        _phase.DrawIndicators(_first, draws.Uniforms(1));
        ProposePhase();
        SettlePhase();
        random.ToGamma(_design.Scans, draws.Normals(4), draws.Uniforms(3), _first, _parcel.Vectors);
        DrawNoise();
        _magnitude.DrawLatent(draws.Normals(5), random, draws.Normal(0), draws.Uniform(0));
        _phase.DrawLatent(draws.Normals(6), random, draws.Normal(1), draws.Uniform(1));
        _magnitudeSlab = DrawSlab(_first, _magnitude, 2);
        _phaseSlab = DrawSlab(_second, _phase, 3);
    }

    [MethodImpl(Kernel.Hot)]
    public void Record(T* sums, int vectors)
    {
        Block.Add(sums, _magnitude.IsActive, vectors);
        Block.Add(sums + vectors, _phase.IsActive, vectors);
        var voxel = _parcel.Summaries;
        for (State* s = _states, end = s + vectors; s < end; s++, voxel++)
        {
            s->MagnitudeSlopes.Add(s->MagnitudeSlope - voxel->MagnitudeSlope);
            s->PhaseSlopes.Add(s->PhaseSlope - voxel->PhaseSlope);
            s->LevelSum += s->LevelShift;
            s->PhaseSum += s->Phase - voxel->Phase;
            s->NoiseSum += s->Noise;
        }
    }

    public void Trace(Span<float> values) =>
        ((ReadOnlySpan<float>)[_magnitudeSlab, _phaseSlab, _magnitude.Kappa, _phase.Kappa, _magnitude.ActiveCount, _phase.ActiveCount]).CopyTo(values);

    public PaperPosterior<T> Posterior(int vector, float draws)
    {
        var s = _states + vector;
        var voxel = _parcel.Summaries + vector;
        T slope = voxel->MagnitudeSlope + s->MagnitudeSlopes.Mean(draws);
        return new()
        {
            Effect = slope,
            Variance = s->MagnitudeSlopes.Variance(draws),
            SecondEffect = voxel->PhaseSlope + s->PhaseSlopes.Mean(draws),
            SecondVariance = s->PhaseSlopes.Variance(draws),
            Baseline = voxel->Level + (s->LevelSum / draws) - (slope * _design.MeanX),
            BaselinePhase = voxel->Phase + (s->PhaseSum / draws),
            Noise = T.Sqrt(s->NoiseSum / draws),
        };
    }

    /// <summary>The complex mean, with no slopes.</summary>
    private void Start()
    {
        var voxel = _parcel.Summaries;
        for (State* s = _states, end = s + _parcel.Vectors; s < end; s++, voxel++)
        {
            s->Phase = voxel->MeanPhase;
            PolarLikelihood<T>.Gain(voxel, &voxel->ToNoSlope, s->Phase - voxel->Phase, out s->Off0, out s->Off1);
            (s->On0, s->On1) = (s->Gain0, s->Gain1) = (s->Off0, s->Off1);
            s->LevelShift = s->Off0 / _design.Scans;
            s->Noise = Residual(voxel, s) / (2 * _design.Scans);
        }
    }

    [MethodImpl(Kernel.Inline)]
    private T Residual(VoxelSummary<T>* voxel, State* s)
    {
        T slopeShift = s->MagnitudeSlope - voxel->MagnitudeSlope;
        T distance = T.MulAdd(s->LevelShift * _design.Scans, s->LevelShift, slopeShift * slopeShift * _design.SquaresX);
        T gain = T.MulAdd(voxel->Level + s->LevelShift, s->Gain0, s->MagnitudeSlope * s->Gain1);
        return T.Max(T.MulAdd(gain, -2f, voxel->Residual + distance), voxel->Residual * 1e-3f);
    }

    /// <summary>log(L0/L1) for λ.</summary>
    [MethodImpl(Kernel.Hot)]
    private void WeighMagnitude()
    {
        T constant = 0.5f * MathF.Log(MathF.Tau * _magnitudeSlab), halfPrecision = 0.5f / _magnitudeSlab;
        T scans = _design.Scans, meanX = _design.MeanX, halfSquares = 0.5f * (_design.SquaresX - (_design.Scans * _design.MeanX * _design.MeanX));
        var voxel = _parcel.Summaries;
        T* logOdds = _first;
        for (State* s = _states, end = s + _parcel.Vectors; s < end; s++, voxel++, logOdds++)
        {
            T slope = s->MagnitudeSlope;
            T pull = T.MulAdd(meanX, s->Gain0 - (scans * s->LevelShift), voxel->Sums.Real1 + s->Gain1) - (slope * halfSquares);
            *logOdds = T.MulAdd(slope, (slope * halfPrecision) - (pull / s->Noise), constant);
        }
    }

    /// <summary>β1 and then β0 given it, and log(L0/L1) for ω.</summary>
    [MethodImpl(Kernel.Hot)]
    private void DrawMagnitude()
    {
        T precision = 1 / _magnitudeSlab, constant = 0.5f * MathF.Log(MathF.Tau * _phaseSlab), halfPrecision = 0.5f / _phaseSlab;
        T scans = _design.Scans, meanX = _design.MeanX, squares = _design.SquaresX, offCentre = _design.Scans * _design.MeanX * _design.MeanX;
        T* isActive = _magnitude.IsActive, slopeNoise = _draws.Normals(0), levelNoise = _draws.Normals(1), logOdds = _first;
        var voxel = _parcel.Summaries;
        for (State* s = _states, end = s + _parcel.Vectors; s < end; s++, voxel++)
        {
            T ridge = s->Noise * precision, share = 1f / (scans + ridge), pulled = ridge * share;
            T spread = 1f / T.MulAdd(pulled, offCentre, squares + ridge);
            T mean = T.MulAdd(pulled * meanX, voxel->Sums.Real0 + s->Gain0, voxel->Sums.Real1 + s->Gain1) * spread;
            T slope = s->MagnitudeSlope = *isActive++ * T.MulAdd(*slopeNoise++, T.Sqrt(s->Noise * spread), mean);
            T shift = s->LevelShift = T.MulAdd(*levelNoise++, T.Sqrt(s->Noise * share), T.MulAdd(s->Gain0, share, pulled * T.MulAdd(meanX, slope, -voxel->Level)));

            T loss = T.MulAdd(voxel->Level + shift, s->Off0 - s->On0, slope * (s->Off1 - s->On1));
            *logOdds++ = T.MulAdd(s->PhaseSlope * halfPrecision, s->PhaseSlope, constant) + (loss / s->Noise);
        }
    }

    /// <summary>The random walk's proposal of γ, and the change of the sums at its slope.</summary>
    [MethodImpl(Kernel.Hot)]
    private void ProposePhase()
    {
        T step = _proposalSd, span = _design.SpanU;
        T* isActive = _phase.IsActive, phaseNoise = _draws.Normals(2), slopeNoise = _draws.Normals(3);
        var voxel = _parcel.Summaries;
        for (State* s = _states, end = s + _parcel.Vectors; s < end; s++, voxel++, isActive++)
        {
            s->NewPhase = T.MulAdd(*phaseNoise++, step, s->Phase);
            T slope = s->NewSlope = *isActive * T.MulAdd(*slopeNoise++, step, s->PhaseSlope), shift = *isActive * (slope - voxel->PhaseSlope);
            PolarLikelihood<T>.Expanded(voxel, shift * span, &s->Change);
            if (T.AnyLess(voxel->Reach, T.Abs(shift)))
            {
                ReplaceBeyondReach((int)(s - _states));
            }
        }
    }

    [MethodImpl(Kernel.Hot)]
    private void ReplaceBeyondReach(int vector)
    {
        var s = _states + vector;
        var voxel = _parcel.Summaries + vector;
        T shift = s->NewSlope - voxel->PhaseSlope;
        var direct = _parcel.Direct(_design, vector, shift);
        for (int k = 0; k < 4; k++)
        {
            ((T*)&s->Change)[k] = T.IfLess(voxel->Reach, T.Abs(shift), ((T*)&direct)[k], ((T*)&s->Change)[k]);
        }
    }

    /// <summary>The Metropolis-Hastings step. γ1 becomes 0 only when a proposal without it is accepted.</summary>
    [MethodImpl(Kernel.Hot)]
    private void SettlePhase()
    {
        T halfPrecision = 0.5f / _phaseSlab, meanU = _design.MeanU;
        T* indicators = _phase.IsActive, uniforms = _draws.Uniforms(2);
        var voxel = _parcel.Summaries;
        for (State* s = _states, end = s + _parcel.Vectors; s < end; s++, voxel++)
        {
            T turn = s->NewPhase - voxel->Phase;
            PolarLikelihood<T>.Gain(voxel, &voxel->ToNoSlope, turn, out s->NewOff0, out s->NewOff1);
            PolarLikelihood<T>.Gain(voxel, &s->Change, T.MulAdd(meanU, s->NewSlope, turn), out s->NewOn0, out s->NewOn1);
        }

        voxel = _parcel.Summaries;
        for (State* s = _states, end = s + _parcel.Vectors; s < end; s++, voxel++)
        {
            T isActive = *indicators++;
            T old0 = T.IfLess(0f, isActive, s->On0, s->Off0), old1 = T.IfLess(0f, isActive, s->On1, s->Off1);
            T new0 = T.IfLess(0f, isActive, s->NewOn0, s->NewOff0), new1 = T.IfLess(0f, isActive, s->NewOn1, s->NewOff1);
            T squares = T.MulAdd(s->NewPhase - s->Phase, s->NewPhase + s->Phase, isActive * (s->NewSlope - s->PhaseSlope) * (s->NewSlope + s->PhaseSlope));
            T logRatio = (T.MulAdd(voxel->Level + s->LevelShift, new0 - old0, s->MagnitudeSlope * (new1 - old1)) / s->Noise) - (squares * halfPrecision);
            T bar = Exponential.Log(*uniforms++);
            s->Phase = T.IfLess(bar, logRatio, s->NewPhase, s->Phase);
            s->PhaseSlope = T.IfLess(bar, logRatio, s->NewSlope, s->PhaseSlope);
            s->Off0 = T.IfLess(bar, logRatio, s->NewOff0, s->Off0);
            s->Off1 = T.IfLess(bar, logRatio, s->NewOff1, s->Off1);
            s->On0 = T.IfLess(bar, logRatio, new0, s->On0);
            s->On1 = T.IfLess(bar, logRatio, new1, s->On1);
            s->Gain0 = T.IfLess(bar, logRatio, new0, old0);
            s->Gain1 = T.IfLess(bar, logRatio, new1, old1);
        }
    }

    /// <summary>σ² from gamma variates, which it replaces by each voxel's β'β. It also leaves γ'Ωγ.</summary>
    [MethodImpl(Kernel.Hot)]
    private void DrawNoise()
    {
        T* gammas = _first, phaseSquares = _second, isActive = _phase.IsActive;
        var voxel = _parcel.Summaries;
        for (State* s = _states, end = s + _parcel.Vectors; s < end; s++, voxel++, gammas++)
        {
            s->Noise = Residual(voxel, s) * 0.5f / *gammas;
            T baseline = voxel->Level + s->LevelShift - (s->MagnitudeSlope * _design.MeanX);
            *gammas = T.MulAdd(baseline, baseline, s->MagnitudeSlope * s->MagnitudeSlope);
            *phaseSquares++ = T.MulAdd(s->Phase, s->Phase, *isActive++ * s->PhaseSlope * s->PhaseSlope);
        }
    }

    private float DrawSlab(T* squares, ProbitPrior<T> map, int draw) => MathF.Max(1e-30f,
        0.5f * Block.Dot(squares, _parcel.IsVoxel, _parcel.Vectors) / _draws.Random.Gamma(0.5f * (_parcel.Voxels + map.ActiveCount), _draws.Normal(draw), _draws.Uniform(draw)));

    private struct State
    {
        /// <summary>β0 + x̄β1 less the reference's level; β1; γ0; γ1; σ².</summary>
        public T LevelShift, MagnitudeSlope, Phase, PhaseSlope, Noise;

        /// <summary>The gains of the two sums at (γ0, γ1), at (γ0, 0), and at whichever ω picks.</summary>
        public T On0, On1, Off0, Off1, Gain0, Gain1;

        /// <summary>The proposal.</summary>
        public T NewPhase, NewSlope, NewOn0, NewOn1, NewOff0, NewOff1;

        public PhaseSums<T> Change;
        public DrawSums<T> MagnitudeSlopes, PhaseSlopes;
        public T LevelSum, PhaseSum, NoiseSum;
    }
}
