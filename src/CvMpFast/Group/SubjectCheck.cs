using System.Numerics.Tensors;
using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Group;

/// <summary>How one subject's map stands among the others'.</summary>
/// <param name="Coverage">The share of the group's mask that it has.</param>
/// <param name="Distance">Its root mean square distance from the voxels' medians, over the usual subject's.</param>
/// <param name="Correlation">Its correlation over voxels with the mean of the others.</param>
internal sealed record SubjectCheck(double Coverage, double Distance, double Correlation)
{
    /// <summary>An outlier lies this many robust deviations out, which is Iglewicz and Hoaglin's rule.</summary>
    private const double Deviations = 3.5;

    /// <summary>An outlier must also pass these limits, since very similar subjects give a tiny deviation.</summary>
    private const double LeastDistance = 1.5, LeastCorrelationGap = 0.3;

    private const int SampledVoxels = 10_000;

    public bool IsOutlier { get; private init; }

    public static SubjectCheck[] Of<T>(SubjectStore<T> store, int subjects, VoxelMask mask)
        where T : unmanaged, ILanes<T>
    {
        var sums = new Sums[subjects];
        int[] sample = [.. Numbers.Sample(mask.Count, SampledVoxels)];
        var present = new int[subjects];
        var values = new double[subjects];
        foreach (int maskIndex in sample)
        {
            int count = 0;
            double total = 0;
            for (int subject = 0; subject < subjects; subject++)
            {
                if (store.At(subject, mask.Voxels[maskIndex]).Estimates is [_, ..] levels)
                {
                    present[count] = subject;
                    total += values[count++] = levels is [var only] ? only : TensorPrimitives.Average(levels);
                }
            }

            double median = Numbers.Median(values.AsSpan(0, count));
            for (int i = 0; i < count; i++)
            {
                sums[present[i]].Add(values[i], (total - values[i]) / (count - 1), median);
            }
        }

        double usual = Numbers.Median(Array.ConvertAll(sums, sum => sum.Distance));
        var checks = Array.ConvertAll(sums, sum =>
            new SubjectCheck(sum.Count / sample.Length, sum.Distance / usual, sum.Correlation));
        double farthest = Limit(checks, check => Math.Log(check.Distance), Math.Log(LeastDistance));
        double leastCorrelation = -Limit(checks, check => -check.Correlation, LeastCorrelationGap);
        return Array.ConvertAll(checks, check =>
            check with { IsOutlier = Math.Log(check.Distance) > farthest || check.Correlation < leastCorrelation });
    }

    public IEnumerable<Diagnostic> Diagnose(string subject)
    {
        const double LeastCoverage = 0.7;
        if (IsOutlier)
        {
            yield return Diagnostic.SubjectIsOutlier(subject, Distance, Correlation);
        }

        if (Coverage < LeastCoverage)
        {
            yield return Diagnostic.SubjectCoversLittle(subject, Coverage);
        }
    }

    /// <summary>The value above which a subject is an outlier.</summary>
    private static double Limit(SubjectCheck[] checks, Converter<SubjectCheck, double> measure, double leastGap)
    {
        double[] values = Array.FindAll(Array.ConvertAll(checks, measure), double.IsFinite);
        double median = Numbers.Median(values);
        double usualGap = Numbers.Median([.. values.Select(one => Math.Abs(one - median))]);
        return median + Math.Max(Deviations * Numbers.MedianToDeviation * usualGap, leastGap);
    }

    /// <summary>Sums over voxels of a subject's value x and the others' mean y.</summary>
    private struct Sums
    {
        private double _x, _y, _xx, _yy, _xy, _distances;

        public double Count { get; private set; }

        public readonly double Distance => Math.Sqrt(_distances / Count);

        public readonly double Correlation => ((Count * _xy) - (_x * _y))
            / Math.Sqrt(((Count * _xx) - (_x * _x)) * ((Count * _yy) - (_y * _y)));

        public void Add(double x, double y, double median)
        {
            Count++;
            _x += x;
            _y += y;
            _xx += x * x;
            _yy += y * y;
            _xy += x * y;
            _distances += (x - median) * (x - median);
        }
    }
}
