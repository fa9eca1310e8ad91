using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Glm;

/// <summary>
/// Tells raw images from denoised or smoothed ones. Thermal noise is each voxel's own, so its neighbours cannot predict
/// it. A low-rank filter or a smoothing leaves little but what they can. The residuals' differences from scan to scan
/// are used, since slow noise is shared in raw images too.
/// </summary>
internal static class OwnNoise
{
    /// <summary>Real raw runs have 0.5 to 0.9, and after MP-PCA or 6 mm of smoothing under 0.3.</summary>
    private const double LeastShare = 0.37;

    /// <summary>The body's noise is shared in raw images too, but a quarter of the brain has little of it.</summary>
    private const double Quantile = 0.75;

    private const int Voxels = 48, ScansPerNeighbour = 4;

    private static readonly (int I, int J, int K)[] Offsets = [.. Enumerable.Range(0, 3 * 3 * 3)
        .Select(n => (I: (n % 3) - 1, J: (n / 3 % 3) - 1, K: (n / 9) - 1))
        .OrderBy(step => Math.Abs(step.I) + Math.Abs(step.J) + Math.Abs(step.K)).Skip(1)];

    public static Diagnostic[] Check(double share, string name) =>
        share < LeastShare ? [Diagnostic.NoiseFiltered(name, share)] : [];

    /// <summary>
    /// The share of a voxel's variance that a regression on its neighbours leaves, adjusted for their count. It is
    /// the upper quartile over voxels that lie deep in the mask. The store holds the magnitude's residuals.
    /// </summary>
    public static double Share(VoxelStore store, FitContext context)
    {
        var grid = store.Layout.Grid;
        int[] voxels = store.AnalysedVoxels(), storeIndices = RunEvidence.StoreIndices(voxels, grid);
        var deepest = store.Sample().Select(index => (Index: index, Neighbours: NeighboursOf(index)))
            .GroupBy(centre => centre.Neighbours.Length).MaxBy(group => group.Key * group.Count())!.ToList();
        var centres = deepest.Where((_, i) => i % (1 + (deepest.Count / Voxels)) == 0).ToList();
        var shares = new double[centres.Count];
        context.ForEach(centres.Count, i =>
        {
            var centre = centres[i];
            var neighbours = centre.Neighbours.Take(store.Scans / ScansPerNeighbour);
            var basis = Numbers.Orthonormal(neighbours.Select(Differences));
            double[] series = Differences(centre.Index), rest = Numbers.Residual(series, basis);
            shares[i] = (Numbers.Dot(rest, rest) + double.Epsilon) / (Numbers.Dot(series, series) + double.Epsilon)
                * series.Length / (series.Length - basis.Count);
        });
        return Numbers.Select<double>(shares, (int)(Quantile * shares.Length));

        int[] NeighboursOf(int storeIndex) =>
            [.. Around(grid, voxels[storeIndex]).Select(voxel => storeIndices[voxel]).Where(other => other >= 0)];

        double[] Differences(int storeIndex)
        {
            float[] series = store.SeriesOf(storeIndex, plane: 0);
            return [.. Enumerable.Range(1, series.Length - 1).Select(t => (double)series[t] - series[t - 1])];
        }
    }

    /// <summary>The voxels that touch one, the nearest first.</summary>
    private static IEnumerable<int> Around(Grid grid, int voxel)
    {
        var (x, y, z) = grid.PositionOf(voxel);
        return Offsets.Where(step => new Box(0, 0, 0, grid).Contains(x + step.I, y + step.J, z + step.K))
            .Select(step => grid.IndexOf(x + step.I, y + step.J, z + step.K));
    }
}
