using CvMpFast.Runtime;

namespace CvMpFast.Preprocessing;

/// <summary>
/// A slice as bins of up to 3×3 voxels, each with the weighted mean of its voxels. Weak activation shows in a bin
/// when it does not in one voxel.
/// </summary>
/// <param name="Weights">Each bin's precision.</param>
/// <param name="Terms">Each of the <see cref="FieldTerms"/> in each bin.</param>
/// <param name="Series">Each bin's residual phase through time, times the root of its precision.</param>
internal sealed record BinnedSlice(double[] Weights, double[][] Terms, double[][] Series)
{
    private const int WidestSide = 3;

    public static BinnedSlice Of<T>(FieldSlice slice, ResidualPhase<T> residuals)
        where T : unmanaged, ILanes<T>
    {
        int fewestBins = slice.TermsInUse * FieldTerms.VoxelsPerTerm;
        int side = (int)Math.Clamp(Math.Sqrt(slice.Voxels / fewestBins), 1, WidestSide);
        int first = residuals.FirstVector * T.Count;
        var roots = residuals.RootWeights.Floats;
        int[][] bins =
        [
            .. slice.UsableVoxels()
                .GroupBy(voxel => (voxel.Across / side, voxel.Down / side), voxel => voxel.StoreIndex - first)
                .Select(bin => bin.ToArray()),
        ];
        double[] weights = Array.ConvertAll(bins, bin => bin.Sum(at => (double)roots[at] * roots[at]));
        double[][] terms = [.. Enumerable.Range(0, FieldTerms.Count).Select(j => Means(slice.Terms[j].From(first)))];
        double[][] series = Array.ConvertAll(bins, _ => new double[residuals.Scans]);
        double[] scales = Array.ConvertAll(weights, weight => 1 / Math.Sqrt(weight));
        for (int t = 0; t < residuals.Scans; t++)
        {
            var row = residuals[t].Floats;
            for (int bin = 0; bin < bins.Length; bin++)
            {
                series[bin][t] = Sum(bins[bin], row, roots) * scales[bin];
            }
        }

        return new(weights, terms, series);

        double[] Means(LaneBuffer<float> values) =>
            [.. bins.Select((bin, i) => bin.Sum(at => (double)roots[at] * roots[at] * values[at]) / weights[i])];
    }

    /// <summary>Each bin's coefficient on a time course of unit length, in radians.</summary>
    public double[] Along(double[] timeCourse) =>
        [.. Series.Select((series, bin) => Numbers.Dot(series, timeCourse) / Math.Sqrt(Weights[bin]))];

    private static double Sum(int[] bin, LaneBuffer<float> row, LaneBuffer<float> roots)
    {
        double sum = 0;
        foreach (int at in bin)
        {
            sum += row[at] * roots[at];
        }

        return sum;
    }
}
