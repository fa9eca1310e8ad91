using System.Runtime.CompilerServices;
using CvMpFast.Runtime;

namespace CvMpFast.Posterior;

/// <summary>
/// One map of indicators (λ or ω), with the appendix's updates of their η and κ. δ feeds nothing there, so it is not
/// drawn.
/// </summary>
internal sealed class ProbitPrior<T>
    where T : unmanaged, ILanes<T>
{
    private readonly PaperParcel<T> _parcel;
    private readonly KappaPrior _prior;
    private readonly float _offset;
    private readonly LaneBuffer<T> _eta, _partial;

    public ProbitPrior(Arena arena, PaperParcel<T> parcel, float offset, KappaPrior prior)
    {
        _parcel = parcel;
        _offset = offset;
        _prior = prior;
        Kappa = prior.Mean;
        _eta = arena.Take<T>(parcel.Vectors);
        _partial = arena.Lanes<T>(2 * Block.Size);
        IsActive = arena.Take<T>(parcel.Vectors);
    }

    /// <summary>1 or 0 for each voxel.</summary>
    public LaneBuffer<T> IsActive { get; }

    public float Kappa { get; private set; }

    public float ActiveCount { get; private set; }

    /// <summary>
    /// Draws the indicators from log(L0/L1), which it overwrites. One is on where
    ///     log(L0/L1) + logit(uniform) &lt; logit Φ(ψ + η).
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    public void DrawIndicators(LaneBuffer<T> logOddsAgainst, LaneBuffer<T> uniforms)
    {
        T offset = _offset;
        LaneBuffer<T> bars = logOddsAgainst, eta = _eta, isActive = IsActive;
        for (nint i = 0; i < eta.Length; i++)
        {
            bars[i] += Exponential.Log(uniforms[i] / (1f - uniforms[i]));
        }

        for (nint i = 0; i < eta.Length; i++)
        {
            isActive[i] = T.IfLess(bars[i], Gaussian.LogOdds(offset + eta[i]), 1f, 0f);
        }
    }

    /// <summary>
    /// Draws η ~ N(0, leverage / κ), cut to its indicator's side of 0, and then
    ///     κ ~ Gamma(shape + voxels / 2, rate 1/scale + Σ η² / (2 leverage)).
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    public void DrawLatent(LaneBuffer<T> normals, LaneRandom<T> random, float normal, float uniform)
    {
        LaneBuffer<T> eta = _eta, isActive = IsActive, isVoxel = _parcel.IsVoxel, rootLeverage = _parcel.RootLeverage;
        T below = -1 / MathF.Sqrt(Kappa), across = -2f * below;
        for (nint first = 0, vectors = _parcel.Vectors; first < Block.Vectors<T>(); first++)
        {
            T sum = 0f, count = 0f;
            for (nint i = first; i < vectors; i += Block.Vectors<T>())
            {
                T size = T.Abs(normals[i]) * isVoxel[i], indicator = isActive[i];
                sum = T.MulAdd(size, size, sum);
                count = T.MulAdd(indicator, isVoxel[i], count);
                eta[i] = size * rootLeverage[i] * T.MulAdd(indicator, across, below);
            }

            _partial[first] = sum;
            _partial[Block.Vectors<T>() + first] = count;
        }

        float squares = Block.Sum(_partial) / Kappa;
        float gamma = random.Gamma(_prior.Shape + (0.5f * _parcel.Voxels), normal, uniform);
        Kappa = gamma / ((0.5f * squares) + (1 / _prior.Scale));
        ActiveCount = Block.Sum(_partial.From(Block.Vectors<T>()));
    }
}
