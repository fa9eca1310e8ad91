namespace CvMpFast.Inference;

/// <summary>Finds the probability above which the share of false calls is within a rate.</summary>
internal static class FalseDiscovery
{
    /// <summary>
    /// The lowest threshold at which two estimates of the false share are within the rate. One is the called voxels'
    /// mean of 1 − probability (Newton and others, 2004), which trusts the model. The other is from the shams,
    /// whose probabilities are given from the highest down.
    /// </summary>
    public static double Threshold(double rate, float[] probabilities, IReadOnlyList<float[]> shams)
    {
        float[] sorted = [.. probabilities];
        Array.Sort(sorted);
        var shamCalls = new int[shams.Count];
        double expectedFalse = 0, threshold = sorted[^1];
        for (int i = sorted.Length - 1; i >= 0; i--)
        {
            int called = sorted.Length - i;
            expectedFalse += 1 - sorted[i];
            if (expectedFalse > rate * called)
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
