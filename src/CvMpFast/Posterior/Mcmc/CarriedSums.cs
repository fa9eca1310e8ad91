using CvMpFast.Runtime;

namespace CvMpFast.Posterior;

/// <summary>
/// Keeps single-precision sums accurate over many draws. A float that has taken n like terms rounds each further
/// one by up to n · 2⁻²⁴ of its size, often to the same side, and stops growing at n = 2²⁴. So the sums are moved into
/// doubles at intervals. Sums of fewer draws than one interval are left as they are.
/// </summary>
internal sealed class CarriedSums
{
    /// <summary>Within this many draws, a sum's error is below 1e-4 of it at worst.</summary>
    private const int Interval = 2048;

    private double[]? _totals;
    private int _draws;

    /// <summary>Call this before each draw is added to the sums.</summary>
    public void MakeRoom(LaneBuffer<float> sums)
    {
        if (_draws++ < Interval)
        {
            return;
        }

        _totals ??= new double[sums.Length];
        for (int i = 0; i < _totals.Length; i++)
        {
            _totals[i] += sums[i];
        }

        sums.Clear();
        _draws = 1;
    }

    /// <summary>Leaves the totals of all draws in the sums, and starts afresh.</summary>
    public void Finish(LaneBuffer<float> sums)
    {
        for (int i = 0; _totals is not null && i < _totals.Length; i++)
        {
            sums[i] = (float)(_totals[i] + sums[i]);
        }

        _totals = null;
        _draws = 0;
    }
}
