using System.Runtime.CompilerServices;
using CvMpFast.Runtime;

namespace CvMpFast.Glm;

/// <summary>
/// The autoregressive noise of a vector of voxels. The filter f, with f_0 = 1, prewhitens it: Σ f_j·e_(t−j) is white.
/// W is the precision matrix that goes with f, in units of that white noise's variance.
/// </summary>
internal sealed class NoiseFilter<T>
    where T : unmanaged, ILanes<T>
{
    /// <summary>Partial autocorrelations stay within this, so the noise is stationary whatever the residuals.</summary>
    private const float LargestPartial = 0.97f;

    /// <summary>The autocovariance's tail and the filter depend on each other, so it takes a few passes.</summary>
    private const int Passes = 4;

    private readonly ResidualBias _bias;
    private readonly int _order, _scans;
    private readonly LaneBuffer<T> _observed, _unbiased, _excess, _covariance;
    private readonly LaneBuffer<T> _filter, _previous, _products, _innerRow;

    public NoiseFilter(Arena arena, ResidualBias bias, int scans = 0)
    {
        _bias = bias;
        _order = bias.Order;
        _scans = scans;
        int padded = LaneMatrix.Pad(_order + 1);
        _observed = arena.Take<T>(padded);
        _unbiased = arena.Take<T>(padded);
        _excess = arena.Take<T>(padded);
        _filter = arena.Take<T>(padded);
        _previous = arena.Take<T>(padded);
        _covariance = arena.Take<T>(_order + 1 + ResidualBias.FurtherLags);
        _products = arena.Take<T>((_order + 1) * (_order + 2) / 2);
        _innerRow = arena.Take<T>(padded);
        Partials = arena.Take<T>(_order);
        _observed[0] = _filter[0] = 1f;
    }

    /// <summary>Where the caller puts the residuals' autocorrelation at lags 1 and up.</summary>
    public LaneBuffer<T> Correlations => _observed.Slice(1, _order);

    /// <summary>The partial autocorrelations at lags 1 and up.</summary>
    public LaneBuffer<T> Partials { get; }

    /// <summary>f_j·f_k for k ≤ j, which <see cref="LaggedProducts.WhitenedGram"/> takes.</summary>
    public LaneBuffer<T> FilterProducts => _products;

    public T LagOne => _order == 0 ? 0f : Bounded(_covariance[1] / T.Max(_covariance[0], 1e-6f));

    /// <summary>The variance of a long mean over that of as many prewhitened values: 1/(Σ f_j)².</summary>
    public T SlowGain
    {
        get
        {
            T sum = LaneSeries.Sum(_filter, _order + 1);
            return 1f / T.Max(sum * sum, 1e-6f);
        }
    }

    /// <summary>
    /// Finds the noise whose residuals under this design would have the observed autocorrelation r. Its autocovariance
    /// c starts white. Each pass corrects c up to the order, fits the filter, and lets the filter continue c:
    ///     c ← c + G(r − Bc) = Gr − (GB − I)c.
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    public void Estimate()
    {
        _bias.Unbias.Multiply(_observed, _unbiased);
        _covariance.Clear();
        _covariance[0] = 1f;
        for (int pass = 0; _order > 0 && pass < Passes; pass++)
        {
            _bias.Excess.Multiply(_covariance, _excess);
            for (int lag = 0; lag <= _order; lag++)
            {
                _covariance[lag] = _unbiased[lag] - _excess[lag];
            }

            SolveYuleWalker();
            for (int lag = _order + 1; pass < Passes - 1 && lag < _covariance.Length; lag++)
            {
                _covariance[lag] = -FilteredCovariance(lag, _order);
            }
        }

        for (int j = 0, pair = 0; j <= _order; j++)
        {
            _innerRow[j] = Entry(_order, lag: j, scans: int.MaxValue);
            for (int k = 0; k <= j; k++)
            {
                _products[pair++] = _filter[j] * _filter[k];
            }
        }
    }

    /// <summary>
    /// target = W · series, where
    ///     W[t, t + l] = Σ f_k·f_(k+l)  over all k with k ≤ t &lt; T − l − k.
    /// In all rows but the first and the last few, that is every k.
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    public void ApplyPrecision(LaneBuffer<T> series, LaneBuffer<T> target)
    {
        var inner = _innerRow;
        nint order = _order, scans = _scans;
        for (nint t = order; t < scans - order; t++)
        {
            T sum = inner[0] * series[t];
            for (nint lag = 1; lag <= order; lag++)
            {
                sum = T.MulAdd(inner[lag], series[t - lag] + series[t + lag], sum);
            }

            target[t] = sum;
        }

        // W is the same from its other end.
        for (int t = 0; t < _order; t++)
        {
            T early = 0f, late = 0f;
            for (int other = 0; other <= Math.Min(t + _order, _scans - 1); other++)
            {
                T entry = Entry(Math.Min(t, other), Math.Abs(t - other), _scans);
                early = T.MulAdd(entry, series[other], early);
                late = T.MulAdd(entry, series[_scans - 1 - other], late);
            }

            (target[t], target[_scans - 1 - t]) = (early, late);
        }
    }

    [MethodImpl(Kernel.Inline)]
    private static T Bounded(T correlation) => T.Min(T.Max(correlation, -LargestPartial), LargestPartial);

    /// <summary>W[t, t + lag] in a series of so many scans.</summary>
    [MethodImpl(Kernel.Inline)]
    private T Entry(int t, int lag, int scans)
    {
        T sum = 0f;
        for (int k = 0; k <= _order - lag && k <= t && t < scans - lag - k; k++)
        {
            sum = T.MulAdd(_filter[k], _filter[k + lag], sum);
        }

        return sum;
    }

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
            T predicted = -FilteredCovariance(m, m - 1);
            T partial = (predicted - _covariance[m]) / variance;

            // Past lag 1, a value beyond the bound says that no stationary noise has this c. The lag is then left out,
            // and c is made to agree, so that the next lags start from a valid autocovariance.
            if (m > 1)
            {
                _covariance[m] = T.IfLess(T.Abs(partial), LargestPartial, _covariance[m], predicted);
                partial = T.IfLess(T.Abs(partial), LargestPartial, partial, 0f);
            }

            partial = Bounded(partial);
            LaneSeries.Copy(_filter, _previous, m);
            for (int j = 1; j < m; j++)
            {
                _filter[j] = T.MulAdd(partial, _previous[m - j], _previous[j]);
            }

            _filter[m] = partial;
            Partials[m - 1] = -partial;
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
