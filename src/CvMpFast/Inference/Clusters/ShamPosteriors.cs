using CvMpFast.Data;
using CvMpFast.Glm;
using CvMpFast.Posterior;
using CvMpFast.Runtime;

namespace CvMpFast.Inference;

/// <summary>
/// Takes the first shams of a map through the Bayes factors and the spatial prior, as the real map went, to count the
/// calls that noise alone gets. A sham's unfiltered scores become estimates with the real map's standard errors.
/// </summary>
internal sealed class ShamPosteriors<T>(VoxelMask mask, ResolvedSettings settings, FitContext context)
    where T : unmanaged, ILanes<T>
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
    /// Each sham's higher probabilities, from the highest down. Confirmed voxels keep their real evidence and are not
    /// counted. A real response makes the prior more lenient around it, and a sham's noise must meet the same prior.
    /// </summary>
    public List<float[]> SampleShams(MapEvidence map, ContrastSearch<T> search, ClusterTest test)
    {
        using var unfiltered = search.Unfiltered(map.Part);
        int[] nearest = unfiltered.Nearest;
        int[] confirmed = [.. Enumerable.Range(0, mask.Count).Where(i => test.At(map.Part, i).P <= settings.ClusterP)];

        // The real contrast has both a t and a score in each voxel, which shows how the two noise models compare.
        int[] sample = [.. Numbers.Sample(mask.Count)];
        double perScore = Numbers.Median(Array.ConvertAll(sample, maskIndex =>
            Math.Abs(map.StudentT(maskIndex)) / (Math.Abs(unfiltered.Real[nearest[maskIndex]]) + 1e-6)));
        var brief = settings.WithBriefChains(ShamSweeps);
        var probabilities = new List<float[]>();
        foreach (int[] batch in Enumerable.Range(0, Math.Min(settings.Shams, MostShams)).Chunk(Batch))
        {
            var jobs = new MapJob[batch.Length];
            context.ForEach(jobs.Length, i => jobs[i] = Job(batch[i]));
            foreach (var posterior in SpatialStage<T>.Sample(mask, jobs, brief, context))
            {
                Array.ForEach(confirmed, maskIndex => posterior.Probability[maskIndex] = 0);
                probabilities.Add([.. posterior.Probability.Where(p => p > LeastProbability).OrderDescending()]);
            }
        }

        return probabilities;

        MapJob Job(int sham)
        {
            Estimates[] terms = [.. map.Terms.Zip(unfiltered.Scores(sham), (real, scores) =>
            {
                float[] effects =
                    [.. nearest.Select((voxel, index) => (float)(perScore * scores[voxel] * real.Error[index]))];
                Array.ForEach(confirmed, maskIndex => effects[maskIndex] = real.Effect[maskIndex]);
                return real with { Effect = effects };
            })];
            return new((map with { Terms = terms }).BayesFactors<T>(mask), map.Part, 1 + sham);
        }
    }
}
