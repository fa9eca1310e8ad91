using CvMpFast.Evidence;
using CvMpFast.Findings;
using CvMpFast.Scheduling;
using CvMpFast.Settings;
using CvMpFast.Simd;
using CvMpFast.Space;
using CvMpFast.Spatial;

namespace CvMpFast.Calls;

/// <summary>
/// The last stage: probabilities in, and out come active voxels, their clusters and the shams' verdicts.
/// </summary>
internal sealed class CallStage<T>(VoxelMask mask, ResolvedSettings settings, FitContext context)
    where T : unmanaged, ILanes<T>
{
    private readonly int _parts = settings.Parts.Count;

    /// <summary>What the settings alone say about the test.</summary>
    public Finding[] Findings => settings.Shams > 0 && 1.0 / (1 + settings.Shams) > settings.ClusterP
        ? [new TooFewShams(settings.Shams, settings.ClusterP)]
        : [];

    /// <summary>Each contrast's calls, where there are no shams.</summary>
    /// <param name="posteriors">Contrast by contrast, and within each part by part.</param>
    public ContrastCalls[] Call(PartBuffers[] posteriors) =>
        Call(posteriors, Array.ConvertAll(posteriors, posterior => Threshold(posterior, [])), tests: null);

    /// <summary>Each contrast's calls, judged against its shams if the settings have any.</summary>
    /// <param name="posteriors">Contrast by contrast, and within each part by part.</param>
    /// <param name="maps">The evidence for each of them.</param>
    /// <param name="firstRunVoxels">The voxel of each slot of the shams' scores.</param>
    public ContrastCalls[] Call(PartBuffers[] posteriors, MapEvidence[] maps, int[] firstRunVoxels)
    {
        if (settings.Shams == 0)
        {
            return Call(posteriors);
        }

        context.Begin("shams");

        using var arena = new Arena();
        var tests = ClusterTest.Run(maps, _parts, new(arena, mask, firstRunVoxels), settings.Shams, context);
        var thresholds = new double[maps.Length];
        for (int i = 0; i < maps.Length; i++)
        {
            var ofShams = settings.Given.FalseDiscoveryRate is null
                ? []
                : FalseDiscovery.SampleShams<T>(maps[i], tests[i / _parts], mask, settings, context);
            thresholds[i] = Threshold(posteriors[i], ofShams);
        }

        return Call(posteriors, thresholds, tests);
    }

    private double Threshold(PartBuffers posterior, List<float[]> shams) =>
        settings.Given.FalseDiscoveryRate is { } rate
            ? FalseDiscovery.Threshold(rate, posterior.Probability, shams)
            : settings.Threshold;

    private ContrastCalls[] Call(PartBuffers[] posteriors, double[] thresholds, ClusterTest[]? tests)
    {
        var calls = new ContrastCalls[posteriors.Length / _parts];
        context.ForEach(calls.Length, c =>
        {
            var range = (c * _parts)..((c + 1) * _parts);
            calls[c] = new(mask, posteriors[range], thresholds[range], tests?[c], settings.ClusterP);
        });
        return calls;
    }
}
