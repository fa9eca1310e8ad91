using CvMpFast.Evidence;
using CvMpFast.Scheduling;
using CvMpFast.Settings;
using CvMpFast.Simd;
using CvMpFast.Space;
using CvMpFast.Spatial;

namespace CvMpFast.Calls;

/// <summary>Finds the probability above which the share of false calls is within a rate.</summary>
internal static class FalseDiscovery
{
    /// <summary>The shams that get chains of their own. Each costs about a quarter of the real map's.</summary>
    private const int MostShams = 20;
    private const int ShamSweeps = 250;

    /// <summary>Shams that are sampled together, which bounds the memory that their maps take.</summary>
    private const int Batch = 4;

    /// <summary>
    /// Below this, a sham's voxel is not worth keeping: the posterior's own count is then the larger.
    /// </summary>
    private const float LeastProbability = 0.2f;

    /// <summary>
    /// The lowest threshold at which two estimates of the false share are within the rate. One is the called voxels'
    /// mean of 1 − probability (Newton and others, 2004), which trusts the model. The other is from the shams.
    /// </summary>
    /// <param name="rate">The false discovery rate.</param>
    /// <param name="probabilities">The real map.</param>
    /// <param name="shams">Each sham's probabilities, from the highest down.</param>
    public static double Threshold(double rate, float[] probabilities, IReadOnlyList<float[]> shams)
    {
        float[] sorted = [.. probabilities];
        Array.Sort(sorted);
        var shamCalls = new int[shams.Count];
        double doubt = 0, threshold = sorted[^1];
        for (int i = sorted.Length - 1; i >= 0; i--)
        {
            int called = sorted.Length - i;
            doubt += 1 - sorted[i];
            if (doubt > rate * called)
            {
                break;
            }

            for (int sham = 0; sham < shams.Count; sham++)
            {
                while (shamCalls[sham] < shams[sham].Length && shams[sham][shamCalls[sham]] >= sorted[i])
                {
                    shamCalls[sham]++;
                }
            }

            // Voxels of equal probability are called together or not at all.
            bool isLastOfTie = i == 0 || sorted[i - 1] < sorted[i];
            if (isLastOfTie && FalseShare(called, shamCalls) <= rate)
            {
                threshold = i == 0 ? 0 : sorted[i - 1];
            }
        }

        return threshold;
    }

    /// <summary>
    /// Takes some shams of a map through the Bayes factors and the spatial prior, and returns their voxels' higher
    /// probabilities. Confirmed clusters keep their real evidence and are not counted. A real response makes the prior
    /// more lenient around it, and a sham's noise must meet the same prior.
    /// </summary>
    public static List<float[]> SampleShams<T>(
        MapEvidence map, ClusterTest test, VoxelMask mask, ResolvedSettings settings, FitContext context)
        where T : unmanaged, ILanes<T>
    {
        var brief = settings.WithBriefChains(ShamSweeps);
        int shams = Math.Min(settings.Shams, MostShams);
        int[] confirmed = [.. Enumerable.Range(0, mask.Count).Where(r => test.At(map.Part, r).P <= settings.ClusterP)];
        var probabilities = new List<float[]>();
        foreach (int[] batch in Enumerable.Range(0, shams).Chunk(Batch))
        {
            var jobs = new MapJob[batch.Length];
            context.ForEach(jobs.Length, i => jobs[i] = Job(batch[i]));
            foreach (var posterior in SpatialStage<T>.Sample(mask, jobs, brief, context))
            {
                Array.ForEach(confirmed, rank => posterior.Probability[rank] = 0);
                probabilities.Add([.. posterior.Probability.Where(p => p > LeastProbability).OrderDescending()]);
            }
        }

        return probabilities;

        MapJob Job(int sham)
        {
            var terms = test.Maps[map.Part].Terms(sham);
            foreach (var (term, real) in terms.Zip(map.Terms))
            {
                Array.ForEach(confirmed, rank => term.Effect[rank] = real.StudentT(rank));
            }

            var evidence = (map with { Terms = terms }).BayesFactors<T>(mask);
            return new(evidence, map.Part, map.Contrast.Key + 1 + (ulong)sham);
        }
    }

    /// <summary>
    /// The mean of V/(V + S) over the shams (Yekutieli and Benjamini, 1999). V is a sham's number of calls. S, a
    /// cautious number of true calls, is the real number less the 95th percentile of V.
    /// </summary>
    private static double FalseShare(int called, int[] shamCalls)
    {
        if (shamCalls.Length == 0)
        {
            return 0;
        }

        int high = Numbers.Select<int>([.. shamCalls], (int)Math.Ceiling(0.95 * shamCalls.Length) - 1);
        double surelyTrue = Math.Max(called - high, 0);
        return shamCalls.Average(calls => calls == 0 ? 0 : calls / (calls + surelyTrue));
    }
}
