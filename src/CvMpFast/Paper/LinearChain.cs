using System.Runtime.CompilerServices;
using CvMpFast.Simd;

namespace CvMpFast.Paper;

/// <summary>
/// The paper's comparison models on one parcel: MO with one slope, CV-R&amp;I with two. Data and regressor are centred, and the
/// indicator is drawn with the slopes integrated out; without that, nearly every voxel stays active.
/// </summary>
internal sealed unsafe class LinearChain<T> : IPaperChain<T>
    where T : unmanaged, ILanes<T>
{
    private readonly PaperParcel<T> _parcel;
    private readonly PaperDesign _design;
    private readonly ProbitPrior<T> _map;
    private readonly SweepDraws<T> _draws;
    private readonly float _dimensions;
    private readonly State* _states;
    private readonly T* _scratch;

    /// <summary>τ².</summary>
    private float _slab = 1;

    public LinearChain(Arena arena, PaperParcel<T> parcel, PaperDesign design, ProbitPrior<T> map, bool isComplex, LaneRandom<T> random)
    {
        (_parcel, _design, _map, _dimensions) = (parcel, design, map, isComplex ? 2 : 1);
        _draws = new(arena, random, parcel.Vectors, normalRows: 4, uniformRows: 2);
        _states = arena.Take<State>(parcel.Vectors);
        _scratch = arena.Take<T>(parcel.Vectors);
        for (int i = 0; i < parcel.Vectors; i++)
        {
            var voxel = parcel.Summaries + i;
            (_states[i].Along, _states[i].Across) = (voxel->MagnitudeSlope, voxel->Sums.Imaginary1 / design.SquaresX);
            _states[i].Noise = voxel->Residual / (_dimensions * design.Scans);
        }
    }

    public string[] TraceNames => ["tau2", "kappa", "active"];

    [MethodImpl(Kernel.Hot)]
    public void Sweep()
    {
        _draws.Refill();
        Weigh();
        _map.DrawIndicators(_scratch, _draws.Uniforms(0));
        _draws.Random.ToGamma(0.5f * _dimensions * _design.Scans, _draws.Normals(2), _draws.Uniforms(1), _scratch, _parcel.Vectors);
        DrawSlopesAndNoise();
        _map.DrawLatent(_draws.Normals(3), _draws.Random, _draws.Normal(0), _draws.Uniform(0));
        if (_map.ActiveCount > 0)
        {
            float gamma = _draws.Random.Gamma(0.5f * _dimensions * _map.ActiveCount, _draws.Normal(1), _draws.Uniform(1));
            _slab = Math.Clamp(0.5f * Block.Dot(_scratch, _parcel.IsVoxel, _parcel.Vectors) / gamma, 1e-30f, 1e30f);
        }
    }

    [MethodImpl(Kernel.Hot)]
    public void Record(T* sums, int vectors)
    {
        Block.Add(sums, _map.IsActive, vectors);
        for (State* s = _states, end = s + vectors; s < end; s++)
        {
            s->AlongSlopes.Add(s->AlongShift);
            s->AcrossSlopes.Add(s->AcrossShift);
            s->NoiseSum += s->Noise;
        }
    }

    public void Trace(Span<float> values) => (values[0], values[1], values[2]) = (_slab, _map.Kappa, _map.ActiveCount);

    public PaperPosterior<T> Posterior(int vector, float draws)
    {
        var s = _states + vector;
        var voxel = _parcel.Summaries + vector;
        T along = s->Along + s->AlongSlopes.Mean(draws), across = s->Across + s->AcrossSlopes.Mean(draws);
        T baselineAlong = voxel->Level - (along * _design.MeanX), baselineAcross = -across * _design.MeanX;
        return new()
        {
            Effect = _dimensions == 1 ? along : Trigonometry.Modulus(along, across),
            Variance = s->AlongSlopes.Variance(draws) + s->AcrossSlopes.Variance(draws),
            SecondEffect = Trigonometry.Wrap(voxel->Phase + Trigonometry.Atan2(across, along)),
            Baseline = _dimensions == 1 ? baselineAlong : Trigonometry.Modulus(baselineAlong, baselineAcross),
            BaselinePhase = Trigonometry.Wrap(voxel->Phase + Trigonometry.Atan2(baselineAcross, baselineAlong)),
            Noise = T.Sqrt(s->NoiseSum / draws),
        };
    }

    /// <summary>log(L0/L1) with the slopes integrated out.</summary>
    [MethodImpl(Kernel.Hot)]
    private void Weigh()
    {
        T* logOdds = _scratch;
        for (State* s = _states, end = s + _parcel.Vectors; s < end; s++)
        {
            T error = s->Noise / _design.SquaresX, shrinkage = s->Shrinkage = _slab / (error + _slab);
            T squaredZ = T.MulAdd(s->Along, s->Along, s->Across * s->Across) / error;
            *logOdds++ = 0.5f * ((_dimensions * Exponential.LogOnePlus(T.Min(_slab / error, 1e30f))) - (shrinkage * squaredZ));
        }
    }

    /// <summary>The slopes, then σ² from gamma variates, which it replaces by each voxel's squared slope.</summary>
    [MethodImpl(Kernel.Hot)]
    private void DrawSlopesAndNoise()
    {
        T* isActive = _map.IsActive, alongNoise = _draws.Normals(0), acrossNoise = _draws.Normals(1), gammas = _scratch;
        var voxel = _parcel.Summaries;
        for (State* s = _states, end = s + _parcel.Vectors; s < end; s++, voxel++, gammas++, isActive++)
        {
            T spread = T.Sqrt(s->Shrinkage * s->Noise / _design.SquaresX);
            T along = *isActive * T.MulAdd(*alongNoise++, spread, s->Shrinkage * s->Along);
            T across = *isActive * (_dimensions - 1) * T.MulAdd(*acrossNoise++, spread, s->Shrinkage * s->Across);
            s->AlongShift = along - s->Along;
            s->AcrossShift = across - s->Across;
            s->Noise = T.MulAdd(T.MulAdd(s->AlongShift, s->AlongShift, s->AcrossShift * s->AcrossShift), _design.SquaresX, voxel->Residual) * 0.5f / *gammas;
            *gammas = T.MulAdd(along, along, across * across);
        }
    }

    private struct State
    {
        /// <summary>The least-squares slopes, the current draws less those, and σ².</summary>
        public T Along, Across, AlongShift, AcrossShift, Noise, Shrinkage, NoiseSum;

        public DrawSums<T> AlongSlopes, AcrossSlopes;
    }
}
