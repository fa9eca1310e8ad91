using CvMpFast.Space;

namespace CvMpFast.Evidence;

/// <summary>Joins runs before the spatial chain: the voxels that all of them have, and one estimate for each.</summary>
internal static class RunCombination
{
    public static VoxelMask Intersect(Grid grid, IReadOnlyList<int[]> runVoxels)
    {
        using var arena = new Simd.Arena();
        var runs = arena.Take<int>(grid.Voxels);
        var isInside = arena.Take<bool>(grid.Voxels).Span;
        foreach (int[] voxels in runVoxels)
        {
            foreach (int voxel in voxels)
            {
                if (voxel >= 0)
                {
                    isInside[voxel] = ++runs[voxel] == runVoxels.Count;
                }
            }
        }

        return isInside.Contains(true)
            ? new VoxelMask(grid, isInside)
            : throw new InputException("The runs' masks have no voxel in common.");
    }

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

    /// <summary>A run's values by slot as values by rank.</summary>
    public static float[] ByRank(float[] bySlot, int[] voxels, VoxelMask mask)
    {
        var byRank = new float[mask.Count];
        for (int slot = 0; slot < voxels.Length; slot++)
        {
            if (voxels[slot] >= 0 && mask.Ranks[voxels[slot]] is >= 0 and var rank)
            {
                byRank[rank] = bySlot[slot];
            }
        }

        return byRank;
    }

    /// <summary>
    /// Weights each run by its share w of the total precision. Meier's (1953) factor allows for those shares being
    /// estimates: the variance is (1 + Σ 4w(1 − w)/freedom) / precision.
    /// </summary>
    public static Estimates Combine(IEnumerable<(Estimates BySlot, int[] Voxels)> ofRuns, VoxelMask mask)
    {
        Estimates[] runs =
        [
            .. ofRuns.Select(run => run.BySlot with
            {
                Effect = ByRank(run.BySlot.Effect, run.Voxels, mask),
                Error = ByRank(run.BySlot.Error, run.Voxels, mask),
            }),
        ];
        if (runs.Length == 1)
        {
            return runs[0];
        }

        var combined = Estimates.Unwritten(mask.Count, runs.Sum(run => run.DegreesOfFreedom));
        for (int rank = 0; rank < mask.Count; rank++)
        {
            double precision = 0, effect = 0, inflation = 1;
            foreach (var run in runs)
            {
                precision += Estimates.Precision(run.Error[rank]);
            }

            foreach (var run in runs)
            {
                double share = Estimates.Precision(run.Error[rank]) / precision;
                effect += share * run.Effect[rank];
                inflation += 4 * share * (1 - share) / run.DegreesOfFreedom;
            }

            (combined.Effect[rank], combined.Error[rank]) = ((float)effect, (float)Math.Sqrt(inflation / precision));
        }

        return combined;
    }
}
