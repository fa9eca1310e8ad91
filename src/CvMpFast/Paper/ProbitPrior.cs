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
    private readonly T* _eta, _partial;

    public ProbitPrior(Arena arena, PaperParcel<T> parcel, float offset, KappaPrior prior)
    {
        (_parcel, _offset, _prior) = (parcel, offset, prior);
        Kappa = prior.Shape * prior.Scale;
        _eta = arena.Take<T>(parcel.Vectors);
        _partial = arena.Lanes<T>(2 * Block.Size);
        IsActive = arena.Take<T>(parcel.Vectors);
    }

    /// <summary>1 or 0 for each voxel.</summary>
    public T* IsActive { get; }

    public float Kappa { get; private set; }

    public float ActiveCount { get; private set; }

    /// <summary>Draws the indicators from log(L0/L1), which it overwrites. One is on where its log odds exceed a logistic variate.</summary>
    [MethodImpl(Kernel.Hot)]
    public void DrawIndicators(T* logOddsAgainst, T* uniforms)
    {
        T offset = _offset;
        T* end = logOddsAgainst + _parcel.Vectors;
        for (T* bar = logOddsAgainst; bar < end; bar++, uniforms++)
        {
            *bar += Exponential.Log(*uniforms / (1f - *uniforms));
        }

        for (T* bar = logOddsAgainst, eta = _eta, isActive = IsActive; bar < end; bar++, eta++, isActive++)
        {
            *isActive = T.IfLess(*bar, Gaussian.LogOdds(offset + *eta), 1f, 0f);
        }
    }

    /// <summary>Draws η, a half normal on its indicator's side, and then κ.</summary>
    [MethodImpl(Kernel.Hot)]
    public void DrawLatent(T* normals, LaneRandom<T> random, float normal, float uniform)
    {
        T* eta = _eta, isActive = IsActive, isVoxel = _parcel.IsVoxel, rootLeverage = _parcel.RootLeverage;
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
        Kappa = random.Gamma(_prior.Shape + (0.5f * _parcel.Voxels), normal, uniform) / ((0.5f * squares) + (1 / _prior.Scale));
        ActiveCount = Block.Sum(_partial + Block.Vectors<T>());
    }
}
