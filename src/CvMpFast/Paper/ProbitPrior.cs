using System.Runtime.CompilerServices;
using CvMpFast.Simd;
using CvMpFast.Spatial;

namespace CvMpFast.Paper;

/// <summary>One map of indicators (λ or ω), with the appendix's updates of their η and κ. δ feeds nothing there, so it is not drawn.</summary>
internal sealed unsafe class ProbitPrior<T>
    where T : unmanaged, ILanes<T>
{
    private readonly PaperParcel<T> _parcel;
    private readonly KappaPrior _prior;
    private readonly float _offset;
    private readonly T* _eta;

    public ProbitPrior(Arena arena, PaperParcel<T> parcel, float offset, KappaPrior prior)
    {
        (_parcel, _offset, _prior) = (parcel, offset, prior);
        Kappa = prior.Shape * prior.Scale;
        _eta = arena.Take<T>(parcel.Vectors);
        IsActive = arena.Take<T>(parcel.Vectors);
    }

    /// <summary>1 or 0 for each voxel.</summary>
    public T* IsActive { get; }

    public float Kappa { get; private set; }

    public float ActiveCount { get; private set; }

    /// <summary>Draws the indicators from log(L0/L1), which it overwrites.</summary>
    [MethodImpl(Kernel.Hot)]
    public void DrawIndicators(T* logOddsAgainst, T* uniforms)
    {
        T* eta = _eta, isActive = IsActive;
        T offset = _offset;
        nint vectors = _parcel.Vectors;
        for (nint i = 0; i < vectors; i++)
        {
            isActive[i] = Gaussian.Density(offset + eta[i]);
        }

        for (nint i = 0; i < vectors; i++)
        {
            logOddsAgainst[i] = Exponential.ExpUnclamped(T.Min(T.Max(logOddsAgainst[i], -40f), 80f)) * uniforms[i];
        }

        for (nint i = 0; i < vectors; i++)
        {
            T prior = Gaussian.Cdf(offset + eta[i], isActive[i]);
            isActive[i] = T.IfLess(logOddsAgainst[i] * (1f - prior), prior * (1f - uniforms[i]), 1f, 0f);
        }
    }

    /// <summary>Draws η, a half normal on its indicator's side, and then κ.</summary>
    [MethodImpl(Kernel.Hot)]
    public void DrawLatent(T* normals, LaneRandom<T> random, float normal, float uniform)
    {
        T* eta = _eta, isActive = IsActive, isVoxel = _parcel.IsVoxel, rootLeverage = _parcel.RootLeverage;
        T spread = 1 / MathF.Sqrt(Kappa);
        for (nint i = 0, vectors = _parcel.Vectors; i < vectors; i++)
        {
            normals[i] *= isVoxel[i];
            eta[i] = T.Abs(normals[i]) * rootLeverage[i] * T.IfLess(0f, isActive[i], spread, -spread);
        }

        float squares = Block.Dot(normals, normals, _parcel.Vectors) / Kappa;
        Kappa = random.Gamma(_prior.Shape + (0.5f * _parcel.Voxels), normal, uniform) / ((0.5f * squares) + (1 / _prior.Scale));
        ActiveCount = Block.Dot(isActive, isVoxel, _parcel.Vectors);
    }
}
