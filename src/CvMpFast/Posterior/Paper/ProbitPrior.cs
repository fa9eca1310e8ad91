using System.Runtime.CompilerServices;
using CvMpFast.Runtime;

namespace CvMpFast.Posterior;

/// <summary>
/// One map of indicators (λ or ω), with the appendix's updates of their η and κ. δ feeds nothing there, so it is not
/// drawn.
/// </summary>
internal sealed class ProbitPrior<T>(Arena arena, PaperParcel<T> parcel, float offset, KappaPrior prior)
    where T : unmanaged, ILanes<T>
{
    private readonly LaneBuffer<T> _eta = arena.Take<T>(parcel.Vectors), _partial = arena.Lanes<T>(2 * Block.Size);

    /// <summary>1 or 0 for each voxel.</summary>
    public LaneBuffer<T> IsActive { get; } = arena.Take<T>(parcel.Vectors);

    public float Kappa { get; private set; } = prior.Mean;

    public float ActiveCount { get; private set; }

    /// <summary>
    /// Draws the indicators from log(L0/L1), which it overwrites. One is on where
    ///     log(L0/L1) + logit(uniform) &lt; logit Φ(ψ + η).
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    public void DrawIndicators(LaneBuffer<T> logOddsAgainst, LaneBuffer<T> uniforms)
    {
        T psi = offset;
        LaneBuffer<T> thresholds = logOddsAgainst, eta = _eta, isActive = IsActive;
        for (nint i = 0; i < eta.Length; i++)
        {
            thresholds[i] += Exponential.Log(uniforms[i] / (1f - uniforms[i]));
        }

        for (nint i = 0; i < eta.Length; i++)
        {
            isActive[i] = T.IfLess(thresholds[i], Gaussian.LogOdds(psi + eta[i]), 1f, 0f);
        }
    }

    /// <summary>
    /// Draws η ~ N(0, leverage / κ), cut to its indicator's side of 0, and then
    ///     κ ~ Gamma(shape + voxels / 2, rate 1/scale + Σ η² / (2 leverage)).
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    public void DrawLatent(LaneBuffer<T> normals, LaneRandom<T> random, float normal, float uniform)
    {
        LaneBuffer<T> eta = _eta, isActive = IsActive, isVoxel = parcel.IsVoxel, rootLeverage = parcel.RootLeverage;
        T below = -1 / MathF.Sqrt(Kappa), across = -2f * below;
        for (nint first = 0, vectors = parcel.Vectors; first < Block.Vectors<T>(); first++)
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

        float sumOfSquares = Block.Sum(_partial) / Kappa;
        float gamma = random.Gamma(prior.Shape + (0.5f * parcel.Voxels), normal, uniform);
        Kappa = gamma / ((0.5f * sumOfSquares) + (1 / prior.Scale));
        ActiveCount = Block.Sum(_partial.From(Block.Vectors<T>()));
    }
}
