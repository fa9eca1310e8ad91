using System.Runtime.CompilerServices;
using CvMpFast.Runtime;

namespace CvMpFast.Preprocessing;

/// <summary>
/// Fits a slice's fine field to its map along one time course, leaving out the voxels that respond. A polynomial of
/// many terms can follow a response, so the fit starts from no field but the map's median. With orthonormal terms q,
/// the distances d from the fit, and their robust spread s, a step towards Tukey's estimate is
///     c[j] += q[j] · (w ⊙ d),   w = max(0, 1 − (d / 3.5 s)²)².
/// A wide field is not reached from there, and least squares stays unless this fit is clearly better.
/// </summary>
internal sealed class RobustFineField<T>(Arena arena, ResidualPhase<T> residuals, LaneBuffer<T> terms)
    where T : unmanaged, ILanes<T>
{
    /// <summary>Twice as many steps give back only a hundredth more of a response.</summary>
    private const int Steps = 10;

    /// <summary>
    /// What such a fit gains on noise and a real field: a little in each voxel, and some whole voxels.
    /// </summary>
    private const float LeastGain = 0.02f, VoxelsOfGain = 20;

    private const float Cutoff = (float)(RobustField.Cutoff * Numbers.MedianToDeviation);

    private readonly int _vectors = residuals.Vectors;
    private readonly LaneBuffer<T> _distances = arena.Take<T>(residuals.Vectors);
    private readonly LaneBuffer<T> _plain = arena.Take<T>(residuals.Vectors), _pull = arena.Take<T>(residuals.Vectors);

    /// <summary>The voxels whose medians stand for all.</summary>
    private readonly int[] _sample = [.. Numbers.Sample(residuals.Vectors * T.Count, 128)
        .Where(voxel => residuals.RootWeights.Floats[voxel] > 0).DefaultIfEmpty()];

    /// <summary>
    /// The terms' coefficients, from those of least squares. The residuals are what that fit has left.
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    public float[] Refit(float[] leastSquares, double[] timeCourse)
    {
        LaneSeries.Scale(_plain, 0f);
        for (int t = 0; t < timeCourse.Length; t++)
        {
            LaneSeries.AddScaled(_plain, residuals[t], (float)timeCourse[t], _vectors);
        }

        LaneSeries.Copy(_plain, _distances, _vectors);
        for (int j = 0; j < leastSquares.Length; j++)
        {
            LaneSeries.AddScaled(_distances, Term(j), leastSquares[j], _vectors);
        }

        // The first term is the constant one.
        var fit = new float[leastSquares.Length];
        Move(0, Median(voxel => _distances.Floats[voxel] / (Term(0).Floats[voxel] + 1e-20f)));
        for (int step = 0; step < Steps; step++)
        {
            T reach = Reach(_distances);
            for (int i = 0; i < _vectors; i++)
            {
                T inside = Inside(_distances[i], reach);
                _pull[i] = inside * inside * _distances[i];
            }

            for (int j = 0; j < fit.Length; j++)
            {
                Move(j, Block.Dot(Term(j), _pull, _vectors));
            }
        }

        float common = Math.Min(Reach(_distances), Reach(_plain));
        float gain = Closeness(_distances, common) - Closeness(_plain, common);
        return gain > (LeastGain * _vectors * T.Count) + VoxelsOfGain && !PolynomialFollows() ? fit : leastSquares;

        void Move(int j, float by)
        {
            fit[j] += by;
            LaneSeries.AddScaled(_distances, Term(j), -by, _vectors);
        }
    }

    private static T Inside(T distance, T reach) => T.Max(1f - (distance * distance / (reach * reach)), 0f);

    private LaneBuffer<T> Term(int j) => terms.Row(j, _vectors);

    private float Median(Converter<int, float> valueOf) =>
        Numbers.Select<float>(Array.ConvertAll(_sample, valueOf), _sample.Length / 2);

    /// <summary>The distance from which a voxel has no weight.</summary>
    private float Reach(LaneBuffer<T> distances) => (Cutoff * Median(at => Math.Abs(distances.Floats[at]))) + 1e-6f;

    /// <summary>
    /// Whether least squares takes over nine tenths of what the rejected voxels hold. Then that is a field, as beside
    /// the sinuses, however small its place: it follows those to a twentieth, and leaves a fifth or more of a response.
    /// </summary>
    private bool PolynomialFollows()
    {
        T reach = Reach(_distances);
        for (int i = 0; i < _vectors; i++)
        {
            _pull[i] = T.IfLess(0f, Inside(_distances[i], reach), 0f, _distances[i]);
        }

        return Block.Dot(_pull, _plain, _vectors) < 0.1f * Block.Dot(_pull, _pull, _vectors);
    }

    /// <summary>The voxels less the biweight's loss, in which a rejected one counts 1.</summary>
    private float Closeness(LaneBuffer<T> distances, float reach)
    {
        for (int i = 0; i < _vectors; i++)
        {
            T inside = Inside(distances[i], reach);
            _pull[i] = inside * T.Sqrt(inside);
        }

        return Block.Dot(_pull, _pull, _vectors);
    }
}
