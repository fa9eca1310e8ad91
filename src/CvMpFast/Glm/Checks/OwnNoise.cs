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

    public static Diagnostic[] Check(double share, string name) =>
        share < LeastShare ? [Diagnostic.NoiseFiltered(name, share)] : [];

    /// <summary>
    /// The share of a voxel's variance that a regression on its neighbours leaves, adjusted for their count. It is
    /// the upper quartile over voxels that lie deep in the mask. The store holds the magnitude's residuals.
    /// </summary>
    public static double Share(VoxelStore store, FitContext context)
    {
        using var arena = new Arena();
        var grid = store.Layout.Grid;
        int[] voxels = store.AnalysedVoxels();
        var pool = new NeighbourPool(arena, grid, voxels, reach: 1);
        var deepest = store.Sample().GroupBy(pool.Count).MaxBy(group => (group.Key - 1) * group.Count())!.ToList();
        var centres = deepest.Where((_, i) => i % (1 + (deepest.Count / Voxels)) == 0).ToList();
        var shares = new double[centres.Count];
        context.ForEach(centres.Count, i =>
        {
            var around = new int[NeighbourPool.MostNeighbours];
            var nearest = around[..pool.Neighbours(centres[i], around)].OrderBy(other => Steps(centres[i], other));
            var basis = Numbers.Orthonormal(nearest.Skip(1).Take(store.Scans / ScansPerNeighbour).Select(Differences));
            double[] series = Differences(centres[i]), rest = Numbers.Residual(series, basis);
            shares[i] = (Numbers.Dot(rest, rest) + double.Epsilon) / (Numbers.Dot(series, series) + double.Epsilon)
                * series.Length / (series.Length - basis.Count);
        });
        return Numbers.Select<double>(shares, (int)(Quantile * shares.Length));

        int Steps(int from, int to)
        {
            var (a, b) = (grid.PositionOf(voxels[from]), grid.PositionOf(voxels[to]));
            return Math.Abs(a.X - b.X) + Math.Abs(a.Y - b.Y) + Math.Abs(a.Z - b.Z);
        }

        double[] Differences(int storeIndex)
        {
            var values = store.MagnitudeBlock(storeIndex / Block.Size).From(storeIndex % Block.Size);
            var differences = new double[store.Scans - 1];
            for (int t = 0; t < differences.Length; t++)
            {
                differences[t] = (double)values[(t + 1) * Block.Size] - values[t * Block.Size];
            }

            return differences;
        }
    }
}
