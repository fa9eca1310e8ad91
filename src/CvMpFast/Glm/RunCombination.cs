using CvMpFast.Data;

namespace CvMpFast.Glm;

/// <summary>Joins runs before the spatial chain: one estimate for each voxel that all of them have.</summary>
internal static class RunCombination
{
    /// <summary>For each of <paramref name="voxels"/>, its slot in another run, or −1 if either lacks it.</summary>
    public static int[] SlotsIn(int[] otherVoxels, int[] voxels, Grid grid)
    {
        var slots = new int[grid.Voxels];
        Array.Fill(slots, -1);
        for (int slot = 0; slot < otherVoxels.Length; slot++)
        {
            if (otherVoxels[slot] >= 0)
            {
                slots[otherVoxels[slot]] = slot;
            }
        }

        return Array.ConvertAll(voxels, voxel => voxel < 0 ? -1 : slots[voxel]);
    }

    /// <summary>Independent terms by mask index, one for each of a contrast's rows, from each run's result by slot.</summary>
    public static Estimates[] Combine(List<(ContrastResult BySlot, int[] Voxels)> ofRuns, VoxelMask mask)
    {
        var runs = ofRuns.ConvertAll(run => new ContrastResult(
            Array.ConvertAll(run.BySlot.Rows, row =>
                row with { Effect = mask.ByMaskIndex(row.Effect, run.Voxels), Error = mask.ByMaskIndex(row.Error, run.Voxels) }),
            Array.ConvertAll(run.BySlot.Correlations, pair => mask.ByMaskIndex(pair, run.Voxels))));
        return runs[0].Rows.Length > 1
            ? JointCombination.Of(runs)
            : [Combine([.. runs.Select(run => run.Rows[0])], mask)];
    }

    /// <summary>
    /// Weights each run by its share w of the total precision. Meier's (1953) factor allows for those shares being
    /// estimates: the variance is (1 + Σ 4w(1 − w)/freedom) / precision.
    /// </summary>
    private static Estimates Combine(Estimates[] runs, VoxelMask mask)
    {
        if (runs.Length == 1)
        {
            return runs[0];
        }

        var combined = Estimates.Unwritten(mask.Count, runs.Sum(run => run.DegreesOfFreedom));
        for (int maskIndex = 0; maskIndex < mask.Count; maskIndex++)
        {
            double precision = 0, effect = 0, inflation = 1;
            foreach (var run in runs)
            {
                precision += Estimates.Precision(run.Error[maskIndex]);
            }

            foreach (var run in runs)
            {
                double share = Estimates.Precision(run.Error[maskIndex]) / precision;
                effect += share * run.Effect[maskIndex];
                inflation += 4 * share * (1 - share) / run.DegreesOfFreedom;
            }

            combined.Effect[maskIndex] = (float)effect;
            combined.Error[maskIndex] = (float)Math.Sqrt(inflation / precision);
        }

        return combined;
    }
}
