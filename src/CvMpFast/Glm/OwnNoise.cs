using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Glm;

/// <summary>
/// Tells raw images from denoised or smoothed ones. Thermal noise is each voxel's own, so its neighbours cannot predict
/// it. A low-mask index filter or a smoothing leaves little but what they can. The residuals' steps from scan to scan are
/// used, since slow noise is shared in raw images too.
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
    /// the upper quartile over voxels that lie deep in the mask.
    /// </summary>
    /// <param name="store">Holds the magnitude's residuals.</param>
    /// <param name="context">The workers.</param>
    public static double Share(VoxelStore store, FitContext context)
    {
        var grid = store.Layout.Grid;
        int[] voxels = store.AnalysedVoxels(), slots = new int[grid.Voxels], sample = store.Sample();
        Array.Fill(slots, -1);
        for (int slot = 0; slot < voxels.Length; slot++)
        {
            if (voxels[slot] >= 0)
            {
                slots[voxels[slot]] = slot;
            }
        }

        var deepest = sample.Select(slot => (Slot: slot, Neighbours: NeighboursOf(slot)))
            .GroupBy(centre => centre.Neighbours.Length).MaxBy(group => group.Key * group.Count())!.ToList();
        var centres = deepest.Where((_, i) => i % (1 + (deepest.Count / Voxels)) == 0).ToList();
        var shares = new double[centres.Count];
        context.ForEach(centres.Count, i =>
        {
            var centre = centres[i];
            var basis = Numbers.Orthonormal(centre.Neighbours.Take(store.Scans / ScansPerNeighbour).Select(Steps));
            double[] own = Steps(centre.Slot), rest = Numbers.Residual(own, basis);
            shares[i] = (Numbers.Dot(rest, rest) + double.Epsilon) / (Numbers.Dot(own, own) + double.Epsilon)
                * own.Length / (own.Length - basis.Count);
        });
        return Numbers.Select<double>(shares, (int)(Quantile * shares.Length));

        int[] NeighboursOf(int slot) =>
            [.. Around(grid, voxels[slot]).Select(voxel => slots[voxel]).Where(other => other >= 0)];

        double[] Steps(int slot)
        {
            float[] series = store.SeriesOf(slot, plane: 0);
            var steps = new double[series.Length - 1];
            for (int t = 0; t < steps.Length; t++)
            {
                steps[t] = (double)series[t + 1] - series[t];
            }

            return steps;
        }
    }

    /// <summary>The voxels that touch one, the nearest first.</summary>
    private static IEnumerable<int> Around(Grid grid, int voxel)
    {
        var (x, y, z) = grid.PositionOf(voxel);
        foreach (var (i, j, k) in Offsets)
        {
            if ((uint)(x + i) < grid.X && (uint)(y + j) < grid.Y && (uint)(z + k) < grid.Z)
            {
                yield return grid.IndexOf(x + i, y + j, z + k);
            }
        }
    }
}
