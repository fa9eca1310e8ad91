using System.Runtime.CompilerServices;
using CvMpFast.Simd;

namespace CvMpFast.Evidence;

/// <summary>
/// The autoregressive noise of a vector of voxels. The filter f, with f_0 = 1, prewhitens it: Σ f_j·e_(t−j) is white.
/// W is the precision matrix that goes with f, in units of that white noise's variance.
/// </summary>
internal sealed class NoiseFilter<T>
    where T : unmanaged, ILanes<T>
{
    /// <summary>Partial autocorrelations stay within this, so the noise is stationary whatever the residuals.</summary>
    private const float Strongest = 0.97f;

    /// <summary>The tail of the autocovariance and the filter depend on each other, and settle in this many.</summary>
    private const int Passes = 4;

    private readonly ResidualBias _bias;
    private readonly int _order;
    private readonly LaneBuffer<T> _observed, _withoutTail, _tailShare, _covariance, _filter, _previous, _products;

    public NoiseFilter(Arena arena, ResidualBias bias)
    {
        _bias = bias;
        _order = bias.Order;
        int padded = LaneMatrix.Pad(_order + 1);
        _observed = arena.Take<T>(padded);
        _withoutTail = arena.Take<T>(padded);
        _tailShare = arena.Take<T>(padded);
        _filter = arena.Take<T>(padded);
        _previous = arena.Take<T>(padded);
        _covariance = arena.Take<T>(_order + 1 + ResidualBias.FurtherLags);
        _products = arena.Take<T>((_order + 1) * (_order + 2) / 2);
        _observed[0] = _filter[0] = 1f;
    }

    /// <summary>Where the caller puts the residuals' autocorrelation at lags 1 and up.</summary>
    public LaneBuffer<T> Correlations => _observed.Slice(1, _order);

    /// <summary>f_j·f_k for k ≤ j, which <see cref="LaggedProducts.WhitenedGram"/> takes.</summary>
    public LaneBuffer<T> FilterProducts => _products;

    /// <summary>The noise's autocorrelation at lag 1.</summary>
    public T LagOne => _order == 0 ? 0f : Bounded(_covariance[1] / T.Max(_covariance[0], 1e-6f));

    /// <summary>
    /// Finds the noise whose residuals under this design would have the observed autocorrelation r. With c the noise's
    /// autocovariance up to its order, and the tail beyond that continued by the filter, r = B₁c + B₂·tail, so
    ///     c = B₁⁻¹r − B₁⁻¹B₂·tail.
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    public void Estimate()
    {
        _bias.Unbias.Multiply(_observed, _withoutTail);
        LaneSeries.Clear(_tailShare, _order + 1);
        for (int pass = 0; _order > 0 && pass < Passes; pass++)
        {
            for (int lag = 0; lag <= _order; lag++)
            {
                _covariance[lag] = _withoutTail[lag] - _tailShare[lag];
            }

            SolveYuleWalker();
            for (int lag = _order + 1; lag < _covariance.Length; lag++)
            {
                _covariance[lag] = -FilteredCovariance(lag, _order);
            }

            _bias.UnbiasTail.Multiply(_covariance.From(_order + 1), _tailShare);
        }

        for (int j = 0, pair = 0; j <= _order; j++)
        {
            for (int k = 0; k <= j; k++)
            {
                _products[pair++] = _filter[j] * _filter[k];
            }
        }
    }

    /// <summary>
    /// target = W · series: the series prewhitened forwards and then backwards, exact at the ends of the run too.
    ///     target[t + j] = Σ f_j·f_k·series[t + k]  over 0 ≤ t &lt; T − j − k.
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    public void ApplyPrecision(LaneBuffer<T> series, LaneBuffer<T> target, int scans)
    {
        LaneSeries.Copy(series, target, scans);
        for (int j = 0; j <= _order; j++)
        {
            for (int k = j == 0 ? 1 : 0; k <= _order; k++)
            {
                LaneSeries.AddScaled(target.From(j), series.From(k), _filter[j] * _filter[k], scans - j - k);
            }
        }
    }

    [MethodImpl(Kernel.Inline)]
    private static T Bounded(T correlation) => T.Min(T.Max(correlation, -Strongest), Strongest);

    /// <summary>
    /// The Levinson-Durbin recursion. At order m, f_m = −(c_m + Σ f_j·c_(m−j)) / variance, each earlier f_j gains
    /// f_m·f_(m−j), and the variance that is left falls by the factor 1 − f_m².
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    private void SolveYuleWalker()
    {
        T variance = T.Max(_covariance[0], 1e-6f);
        for (int m = 1; m <= _order; m++)
        {
            T partial = Bounded(-(_covariance[m] + FilteredCovariance(m, m - 1)) / variance);
            LaneSeries.Copy(_filter, _previous, m);
            for (int j = 1; j < m; j++)
            {
                _filter[j] = T.MulAdd(partial, _previous[m - j], _previous[j]);
            }

            _filter[m] = partial;
            variance *= T.MulAdd(-partial, partial, 1f);
        }
    }

    /// <summary>Σ f_j·c_(lag−j) for j from 1 to <paramref name="order"/>.</summary>
    [MethodImpl(Kernel.Inline)]
    private T FilteredCovariance(int lag, int order)
    {
        T sum = 0f;
        for (int j = 1; j <= order; j++)
        {
            sum = T.MulAdd(_filter[j], _covariance[lag - j], sum);
        }

        return sum;
    }
}
