using CvMpFast.Data;
using CvMpFast.Runtime;
using MathNet.Numerics.Statistics;

namespace CvMpFast.Group;

/// <summary>
/// What a contrast's residuals have in common over the brain, from a sample of voxels that each count alike: how much
/// each group of subjects varies, and how skewed they are.
/// </summary>
internal sealed class ResidualShape
{
    private const int SampledVoxels = 2048;

    /// <summary>A group's spread needs so many degrees of freedom in each voxel.</summary>
    private const double LeastDegrees = 1.5;

    /// <summary>No group is weighted by more than this, or by less than its inverse.</summary>
    private const double MostPrecision = 100;

    /// <summary>
    /// The second round measures against the first one's weights, under which a large spread shows whole.
    /// </summary>
    private const int Rounds = 2;

    /// <summary>
    /// A skewness below this leaves the error rate alone. It must also be so many standard errors across subjects,
    /// since one odd subject skews every voxel, and flips allow for that already.
    /// </summary>
    private const double LeastSkewness = 0.15, LeastErrors = 3.5;

    /// <summary>
    /// The usual voxel's residual variance over what the model expects. With right errors it is near 1.
    /// </summary>
    private double _varianceRatio;

    private ResidualShape(GroupTerm term) => Precisions = [.. Enumerable.Repeat(1f, term.Subjects)];

    /// <summary>For each subject, 1 over its groups' relative variance.</summary>
    public float[] Precisions { get; }

    /// <summary>That of each response, or 0 where it is too small to matter.</summary>
    public double[] Skewness { get; private set; } = [];

    public static ResidualShape Of<T>(GroupTerm term, List<Grouping> groupings, SubjectStore<T> store, VoxelMask mask)
        where T : unmanaged, ILanes<T>
    {
        var shape = new ResidualShape(term);
        using var arena = new Arena();
        var model = new MixedModel<T>(arena, term, store) { Precisions = shape.Precisions };
        int[] voxels = [.. Numbers.Sample(mask.Count, SampledVoxels).Select(maskIndex => mask.Voxels[maskIndex])];
        foreach (var grouping in Enumerable.Repeat(groupings, Rounds).SelectMany(round => round))
        {
            shape.Reweigh(grouping, Sums.Of(model, term, voxels));
        }

        var sums = Sums.Of(model, term, voxels);
        shape.Skewness = Array.ConvertAll(sums.Cubes, cubes =>
        {
            double sum = cubes.Sum(), error = cubes.StandardDeviation() * Math.Sqrt(cubes.Length);
            bool matters = Math.Abs(sum) > Math.Max(LeastSkewness * sums.Variances.Count, LeastErrors * error);
            return matters ? sum / sums.Variances.Count : 0;
        });
        shape._varianceRatio = Numbers.Median([.. sums.Variances]);
        return shape;
    }

    /// <summary>
    /// Tells of groups whose spreads differ, and of errors that are too large for the subjects' spread.
    /// </summary>
    public IEnumerable<Diagnostic> Diagnose(GroupTerm term, GroupDesign design, string part, bool hasErrors)
    {
        const double WorthTelling = 1.25, LeastVarianceRatio = 0.1;
        if (hasErrors && term == design.Terms[0] && _varianceRatio < LeastVarianceRatio)
        {
            yield return Diagnostic.ErrorsExceedSpread(1 / Math.Sqrt(_varianceRatio));
        }

        string tested = Formula.NameOf(term.Variables.Between.Select(covariate => covariate.Name));
        if (design.Groupings.Find(grouping => grouping.Term == tested) is { } groups
            && Spreads(groups).Zip(groups.Names).OrderBy(group => group.First).ToArray() is [var least, .., var most]
            && most.First > WorthTelling * least.First)
        {
            yield return Diagnostic.SpreadsDiffer(term.Name, part, most.Second, least.Second, most.First / least.First);
        }
    }

    /// <summary>The standard deviation of each group, in a unit that they share.</summary>
    private double[] Spreads(Grouping grouping) => [.. grouping.Names.Select((_, group) => Math.Sqrt(
        Precisions.Where((_, subject) => grouping.GroupOf[subject] == group).Average(precision => 1 / precision)))];

    private void Reweigh(Grouping grouping, Sums sums)
    {
        foreach (var members in Enumerable.Range(0, Precisions.Length).GroupBy(subject => grouping.GroupOf[subject]))
        {
            double expected = members.Sum(subject => sums.Expected[subject]);
            double factor = expected > LeastDegrees * sums.Variances.Count
                ? expected / members.Sum(subject => sums.Squares[subject])
                : 1;
            foreach (int subject in members)
            {
                Precisions[subject] = (float)Math.Clamp(Precisions[subject] * factor, 1 / MostPrecision, MostPrecision);
            }
        }
    }

    /// <summary>
    /// Sums over voxels of the residuals r, each in units of its voxel's standard deviation: r² and its expectation
    /// 1 − h for each subject, and each response's and subject's term of the skewness Σ r³ / (n (df / n)³).
    /// </summary>
    private sealed record Sums(double[] Squares, double[] Expected, double[][] Cubes, List<double> Variances)
    {
        public static Sums Of<T>(MixedModel<T> model, GroupTerm term, int[] voxels)
            where T : unmanaged, ILanes<T>
        {
            double[][] cubes = Array.ConvertAll(term.Responses, _ => new double[term.Subjects]);
            var sums = new Sums(new double[term.Subjects], new double[term.Subjects], cubes, []);
            foreach (int[] vector in voxels.Chunk(T.Count))
            {
                model.Fit(vector, term.Basis.Length);
                for (int lane = 0; lane < vector.Length; lane++)
                {
                    sums.Add(model, lane);
                }
            }

            return sums;
        }

        private void Add<T>(MixedModel<T> model, int lane)
            where T : unmanaged, ILanes<T>
        {
            double degrees = Lane.At(model.DegreesOfFreedom, lane), present = Lane.At(model.Present, lane);
            double variance = Lane.At(model.ResidualSquares, lane) / (degrees * Cubes.Length);
            if (degrees < GroupDesign.LeastDegreesOfFreedom || !(variance > 1e-12 * Lane.At(model.SumOfWeights, lane)))
            {
                return;
            }

            Variances.Add(variance);
            double perDeviation = 1 / Math.Sqrt(variance), perCube = present * present / (degrees * degrees * degrees);
            for (int response = 0; response < Cubes.Length; response++)
            {
                LaneBuffer<float> residuals = model.Residuals(response).Floats, shares = model.ResidualShares.Floats;
                for (int subject = 0, at = lane; subject < Squares.Length; subject++, at += T.Count)
                {
                    double residual = residuals[at] * perDeviation;
                    Squares[subject] += residual * residual / Cubes.Length;
                    Expected[subject] += shares[at] / Cubes.Length;
                    Cubes[response][subject] += residual * residual * residual * perCube;
                }
            }
        }
    }
}
