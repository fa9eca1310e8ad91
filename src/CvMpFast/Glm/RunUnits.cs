namespace CvMpFast.Glm;

/// <summary>Finds the factor from a later run's signal unit to the first's. A scanner may set its gain anew.</summary>
internal static class RunUnits
{
    /// <summary>
    /// Baselines within this factor differ by the head's position, not by their unit. Taking such runs as they are
    /// costs a combined z under 0.2%.
    /// </summary>
    private const double SameUnit = 1.1;

    /// <summary>The scale is the median ratio of the two runs' baselines, or 1.</summary>
    public static double Scale(int[] voxels, BaselineMaps baselines, RunEvidence first, Grid grid)
    {
        int[] inFirst = RunEvidence.StoreIndices(first.Voxels, grid);
        int[] common = [.. Enumerable.Range(0, voxels.Length).Where(i => voxels[i] >= 0 && inFirst[voxels[i]] >= 0)];
        double scale = MedianRatio(first.Baselines.Magnitude, baselines.Magnitude);
        double noiseRatio = MedianRatio(first.Baselines.Noise, baselines.Noise);

        // A unit scales the noise too. An offset, which some packages add, moves only the baseline.
        bool scalesNoise = Math.Abs(Math.Log(noiseRatio / scale)) < Math.Abs(Math.Log(noiseRatio));
        return scalesNoise && Math.Max(scale, 1 / scale) > SameUnit ? scale : 1;

        double MedianRatio(float[] ofFirst, float[] ofRun) => common.Length == 0 ? 1 : Numbers.Median(
        [
            .. Numbers.Sample(common.Length)
                .Select(i => (double)ofFirst[inFirst[voxels[common[i]]]] / ofRun[common[i]])
                .Where(ratio => ratio > 0 && double.IsFinite(ratio)),
        ]);
    }
}
