using CvMpFast.Design;
using CvMpFast.Evidence.Fit;
using CvMpFast.Shams;
using CvMpFast.Simd;

namespace CvMpFast.Evidence;

/// <summary>One contrast in one component of a run, and where its results go.</summary>
/// <param name="Contrast">The contrast.</param>
/// <param name="Estimates">Each row's estimates.</param>
/// <param name="Shams">Its made-up regressors, if there are any.</param>
/// <param name="Scores">Each row's scores of them.</param>
internal sealed record ContrastTarget(
    Contrast Contrast, Estimates[] Estimates, ShamDesigns? Shams, ShamScores[] Scores);

/// <summary>Fits one component of some voxels of a slice with prewhitening, and writes each contrast.</summary>
internal sealed class SlabFit<T>
    where T : unmanaged, ILanes<T>
{
    private readonly WhitenedFit<T> _fit;
    private readonly LaneBuffer<T> _ordinary;
    private readonly (ContrastTarget Target, ContrastFit<T> Real, ShamFit<T>? Shams)[] _contrasts;

    /// <summary>The noise of <paramref name="fit"/> must have the typical correlations, if there are shams.</summary>
    public SlabFit(Arena arena, WhitenedFit<T> fit, double delay, ContrastTarget[] targets)
    {
        _fit = fit;
        _ordinary = arena.Take<T>(fit.Design.Matrix.TaskCount);
        _contrasts = Array.ConvertAll(targets, target =>
        {
            var real = new ContrastFit<T>(arena, fit, target.Contrast.OnBasis(fit.Design.Matrix));
            return (target, real, target.Shams is null ? null : new ShamFit<T>(arena, target.Shams, delay, fit, real));
        });
    }

    /// <summary>Writes the results of the vector that was just fitted.</summary>
    /// <param name="vector">The vector.</param>
    /// <param name="first">The ordinary fit of this component.</param>
    /// <param name="unit">From the store's unit to that of the estimates.</param>
    /// <param name="firstRunSlots">The first run's slot for each of this run's, or null if this is the first.</param>
    public void Write(int vector, FirstFit first, T unit, int[]? firstRunSlots)
    {
        for (int j = 0; j < _ordinary.Length; j++)
        {
            _ordinary[j] = first.Coefficients.At<T>(_fit.Design.Matrix.FirstTask + j - first.FirstKept, vector);
        }

        var projected = _contrasts is [{ Shams: not null }, ..] ? _fit.ProjectedResiduals() : default;
        foreach (var (target, real, shams) in _contrasts)
        {
            real.Estimate(_ordinary);
            for (int row = 0; row < real.Rows; row++)
            {
                T error = real.Error(row) * unit;
                Lane.Vectors<T>(target.Estimates[row].Effect)[vector] = real.Effects[row] * unit;
                Lane.Vectors<T>(target.Estimates[row].Error)[vector] = error;
                if (shams is not null && firstRunSlots is null)
                {
                    target.Scores[row].Set(vector, shams.Scores(row, projected), error);
                }
                else if (shams is not null)
                {
                    target.Scores[row].Add(firstRunSlots.AsSpan(vector * T.Count), shams.Scores(row, projected), error);
                }
            }
        }
    }
}
