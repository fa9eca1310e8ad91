using System.Runtime.CompilerServices;
using CvMpFast.Simd;

namespace CvMpFast.Evidence;

/// <summary>The filter that whitens a vector of voxels' autoregressive noise, and the precision matrix W that goes with it.</summary>
internal sealed unsafe class NoiseFilter<T>
    where T : unmanaged, ILanes<T>
{
    /// <summary>Partial autocorrelations stay within this, so the noise is stationary whatever the residuals.</summary>
    private const float Strongest = 0.97f;
    private const int Corrections = 4;

    private readonly LaneDesign _design;
    private readonly int _order;
    private readonly T* _observed, _uncorrected, _tailShare, _covariance, _filter, _previous, _products;

    public NoiseFilter(Arena arena, LaneDesign design)
    {
        _design = design;
        _order = design.NoiseOrder;
        int padded = LaneMatrix.Pad(_order + 1);
        _observed = arena.Take<T>(padded);
        _uncorrected = arena.Take<T>(padded);
        _tailShare = arena.Take<T>(padded);
        _filter = arena.Take<T>(padded);
        _previous = arena.Take<T>(padded);
        _covariance = arena.Take<T>(_order + 1 + design.UnbiasTail.Inputs);
        _products = arena.Take<T>(design.Gram.Inputs);
        _observed[0] = _filter[0] = 1f;
    }

    /// <summary>Where the caller puts the residuals' autocorrelation at lags 1 and up.</summary>
    public T* Correlations => _observed + 1;

    /// <summary>The noise's autocorrelation at lag 1.</summary>
    public T LagOne => _order == 0 ? 0f : T.Min(T.Max(_covariance[1] / T.Max(_covariance[0], 1e-6f), -Strongest), Strongest);

    /// <summary>Finds the noise whose residuals under this design would have the observed autocorrelation.</summary>
    [MethodImpl(Kernel.Hot)]
    public void Estimate()
    {
        _design.Unbias.Multiply(_observed, _uncorrected);
        LaneSeries.Clear(_tailShare, _order + 1);
        for (int pass = _order == 0 ? Corrections : 0; pass < Corrections; pass++)
        {
            for (int lag = 0; lag <= _order; lag++)
            {
                _covariance[lag] = _uncorrected[lag] - _tailShare[lag];
            }

            SolveYuleWalker();
            for (int lag = _order + 1; lag <= _order + _design.UnbiasTail.Inputs; lag++)
            {
                _covariance[lag] = -Filtered(lag, _order);
            }

            _design.UnbiasTail.Multiply(_covariance + _order + 1, _tailShare);
        }

        for (int j = 0, pair = 0; j <= _order; j++)
        {
            for (int k = 0; k <= j; k++)
            {
                _products[pair++] = _filter[j] * _filter[k];
            }
        }
    }

    /// <summary>The lower triangle of Q'WQ.</summary>
    public void Gram(T* triangle) => _design.Gram.Multiply(_products, triangle);

    /// <summary>target = W · series, exact at the ends of the run too.</summary>
    [MethodImpl(Kernel.Hot)]
    public void Weigh(T* series, T* target)
    {
        LaneSeries.Copy(series, target, _design.Scans);
        for (int j = 0; j <= _order; j++)
        {
            for (int k = j == 0 ? 1 : 0; k <= _order; k++)
            {
                LaneSeries.AddScaled(target + j, series + k, _filter[j] * _filter[k], _design.Scans - j - k);
            }
        }
    }

    /// <summary>The Levinson-Durbin recursion.</summary>
    [MethodImpl(Kernel.Hot)]
    private void SolveYuleWalker()
    {
        T variance = T.Max(_covariance[0], 1e-6f);
        for (int m = 1; m <= _order; m++)
        {
            T partial = T.Min(T.Max(-(_covariance[m] + Filtered(m, m - 1)) / variance, -Strongest), Strongest);
            LaneSeries.Copy(_filter, _previous, m);
            for (int j = 1; j < m; j++)
            {
                _filter[j] = T.MulAdd(partial, _previous[m - j], _previous[j]);
            }

            _filter[m] = partial;
            variance *= T.MulAdd(-partial, partial, 1f);
        }
    }

    [MethodImpl(Kernel.Inline)]
    private T Filtered(int lag, int order)
    {
        T sum = 0f;
        for (int j = 1; j <= order; j++)
        {
            sum = T.MulAdd(_filter[j], _covariance[lag - j], sum);
        }

        return sum;
    }
}
