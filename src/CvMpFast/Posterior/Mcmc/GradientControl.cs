using System.Runtime.CompilerServices;
using CvMpFast.Runtime;

namespace CvMpFast.Posterior;

/// <summary>
/// Control variates for a chain's means. The gradient g of the log density has a mean of 0, so its mean over a chain
/// shows to which side the chain has strayed. With the position x, each statistic p is corrected to
///     mean(p) + Cov(p, x) · mean(g).
/// In a Gaussian density that removes all the error which is linear in x (see Mira, Solgi and Imparato, 2013). Any
/// other factor would be right in the limit too, so the covariance is learnt roughly, from some of the first draws.
/// </summary>
internal sealed class GradientControl<T>(Arena arena, int dimensions, int vectors)
    where T : unmanaged, ILanes<T>
{
    /// <summary>Draws that are nearer together than this tell little more.</summary>
    private const int SweepsPerDraw = 4;

    /// <summary>So many draws are added to the sums together.</summary>
    private const int Group = 8;

    /// <summary>
    /// A covariance from few draws adds noise of its own, so it is shrunk: to a half at the first of these counts. More
    /// than the second gain nothing.
    /// </summary>
    private const int HalfTrusted = 50, MostDraws = 256;

    /// <summary>Keeps the products of probabilities near 0 out of the slow subnormal range.</summary>
    private const float Least = 1e-15f;

    /// <summary>The draws not yet added: p as [vector][draw], and 1 and then each x as [term][draw].</summary>
    private readonly LaneBuffer<T> _statistics = arena.Take<T>(vectors * Group, zeroed: false);
    private readonly LaneBuffer<float> _terms = arena.Take<float>((1 + dimensions) * Group);

    /// <summary>Σ p · term as [vector][term], and Σ term.</summary>
    private readonly LaneBuffer<T> _products = arena.Take<T>((long)vectors * (1 + dimensions));
    private readonly LaneBuffer<float> _totals = arena.Take<float>(1 + dimensions);

    private readonly LaneBuffer<T> _covariances = arena.Take<T>(dimensions, zeroed: false);
    private int _sweeps, _waiting;

    public int Dimensions { get; } = dimensions;

    public int GradientVectors => Block.Pad(Dimensions) / T.Count;

    /// <summary>
    /// The batches do not show that the covariance was learnt from them. This share of a correction's square makes up
    /// for that, as measured against long chains. It stays when the learning ends, so a very long chain's error is
    /// overstated a little.
    /// </summary>
    public float Allowance => 2 * HalfTrusted / (_totals[0] + HalfTrusted);

    private int Terms => 1 + Dimensions;

    /// <summary>Call this after each sweep that is kept.</summary>
    [MethodImpl(Kernel.Inline)]
    public void Observe(ChainState<T> state)
    {
        if (_sweeps < SweepsPerDraw * MostDraws && ++_sweeps % SweepsPerDraw == 0)
        {
            Draw(state);
        }
    }

    /// <summary>
    /// What is to be added to each batch's sum of one vector of statistics, given its sum of gradients as a row.
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    public void Corrections(LaneMatrix gradients, int vector, LaneBuffer<T> corrections)
    {
        LaneBuffer<T> products = _products.Row(vector, Terms), covariances = _covariances;
        float draws = _totals[0];
        T negativeMean = products[0] * (-1 / Math.Max(draws, 1)), weight = 1 / (draws + HalfTrusted);
        for (nint j = 0; j < covariances.Length; j++)
        {
            covariances[j] = T.MulAdd(negativeMean, _totals[1 + j], products[1 + j]) * weight;
        }

        gradients.Multiply(covariances, corrections);
    }

    [MethodImpl(Kernel.Hot)]
    private void Draw(ChainState<T> state)
    {
        LaneBuffer<T> source = state.Statistics, statistics = _statistics.From(_waiting);
        for (nint i = 0; i < source.Length; i++)
        {
            statistics[i * Group] = T.Max(source[i], Least);
        }

        LaneBuffer<float> position = state.Position.Floats, terms = _terms.From(_waiting);
        terms[0] = 1;
        for (nint j = 0, count = Dimensions; j < count; j++)
        {
            terms[(1 + j) * Group] = position[j];
        }

        if (++_waiting == Group)
        {
            AddWaiting();
            _waiting = 0;
        }
    }

    [MethodImpl(Kernel.Hot)]
    private void AddWaiting()
    {
        for (nint i = 0; i < _terms.Length; i++)
        {
            _totals[i / Group] += _terms[i];
        }

        for (int vector = 0; vector < vectors; vector++)
        {
            LaneBuffer<T> p = _statistics.Row(vector, Group), sums = _products.Row(vector, Terms);
            T a = p[0], b = p[1], c = p[2], d = p[3], e = p[4], f = p[5], g = p[6], h = p[7];
            var x = _terms;
            for (nint j = 0; j < sums.Length; j++, x = x.From(Group))
            {
                T early = T.MulAdd(d, x[3], T.MulAdd(c, x[2], T.MulAdd(b, x[1], T.MulAdd(a, x[0], sums[j]))));
                sums[j] = early + T.MulAdd(h, x[7], T.MulAdd(g, x[6], T.MulAdd(f, x[5], e * x[4])));
            }
        }
    }
}
