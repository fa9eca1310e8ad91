using CvMpFast.Evidence;
using CvMpFast.Scheduling;
using CvMpFast.Settings;
using CvMpFast.Simd;
using CvMpFast.Spatial;
using CvMpFast.Voxels;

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
    /// The lowest threshold at which the expected number of false calls is within the rate. That number is the larger
    /// of two: the called voxels' Σ (1 − probability) (Newton and others, 2004), which trusts the model, and the mean
    /// number of calls that a sham gets at that threshold, which does not.
    /// </summary>
    public static double Threshold(double rate, float[] probabilities, float[] ofShams, int shams)
    {
        float[] sorted = [.. probabilities], sham = [.. ofShams];
        Array.Sort(sorted);
        Array.Sort(sham);
        double doubt = 0, threshold = sorted[^1];
        for (int i = sorted.Length - 1, nextSham = sham.Length - 1; i >= 0; i--)
        {
            int called = sorted.Length - i;
            doubt += 1 - sorted[i];
            if (doubt > rate * called)
            {
                break;
            }

            while (nextSham >= 0 && sham[nextSham] >= sorted[i])
            {
                nextSham--;
            }

            // Voxels of equal probability are called together or not at all.
            bool isLastOfTie = i == 0 || sorted[i - 1] < sorted[i];
            if (isLastOfTie && sham.Length - 1 - nextSham <= rate * called * shams)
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
    public static (float[] Probabilities, int Shams) SampleShams<T>(
        MapEvidence map, ClusterTest test, VoxelMask mask, ResolvedSettings settings, FitContext context)
        where T : unmanaged, ILanes<T>
    {
        var brief = settings.WithBriefChains(ShamSweeps);
        int shams = Math.Min(settings.Shams, MostShams);
        int[] confirmed = [.. Enumerable.Range(0, mask.Count).Where(r => test.At(map.Part, r).P <= settings.ClusterP)];
        var probabilities = new List<float>();
        foreach (int[] batch in Enumerable.Range(0, shams).Chunk(Batch))
        {
            var jobs = new MapJob[batch.Length];
            context.ForEach(jobs.Length, i => jobs[i] = Job(batch[i]));
            foreach (var posterior in SpatialStage<T>.Sample(mask, jobs, brief, context))
            {
                Array.ForEach(confirmed, rank => posterior.Probability[rank] = 0);
                probabilities.AddRange(posterior.Probability.Where(probability => probability > LeastProbability));
            }
        }

        return ([.. probabilities], shams);

        MapJob Job(int sham)
        {
            var terms = test.Maps[map.Part].Terms(sham);
            foreach (var (term, real) in terms.Zip(map.Terms))
            {
                Array.ForEach(confirmed, rank => term.Effect[rank] = real.StudentT(rank));
            }

            return new((map with { Terms = terms }).BayesFactors<T>(), map.Part, map.Contrast.Key + 1 + (ulong)sham);
        }
    }
}
