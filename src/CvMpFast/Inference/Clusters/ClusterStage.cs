using CvMpFast.Data;
using CvMpFast.Glm;
using CvMpFast.Posterior;
using CvMpFast.Runtime;

namespace CvMpFast.Inference;

/// <summary>The last stage: from probabilities to active voxels, their clusters and each cluster's p.</summary>
internal sealed class ClusterStage<T>(VoxelMask mask, ResolvedSettings settings, FitContext context)
    where T : unmanaged, ILanes<T>
{
    /// <summary>A threshold at or below this was probably meant as a p.</summary>
    private const double UsualP = 0.1;

    private readonly int _parts = settings.Parts.Count;

    /// <summary>What the settings alone say about the test.</summary>
    public IEnumerable<Diagnostic> Diagnostics => new Diagnostic?[]
    {
        settings.Shams > 0 && !settings.CanConfirm ? Diagnostic.TooFewShams(settings.Shams, settings.ClusterP) : null,
        settings.Given.Threshold <= UsualP ? Diagnostic.ThresholdLikeP(settings.Threshold) : null,
    }.OfType<Diagnostic>();

    /// <summary>Each contrast's calls, where there are no shams. Posteriors are by contrast, then part.</summary>
    public ContrastCalls[] Call(PartBuffers[] posteriors)
    {
        var calls = new ContrastCalls[posteriors.Length / _parts];
        context.ForEach(calls.Length, c =>
        {
            var parts = posteriors[(c * _parts)..((c + 1) * _parts)];
            calls[c] = new(mask, parts, Array.ConvertAll(parts, part => Threshold(part, [])), null, settings.ClusterP);
        });
        return calls;
    }

    /// <summary>Each contrast's calls, tested against its shams if the settings have any.</summary>
    public ContrastCalls[] Call(PartBuffers[] posteriors, MapEvidence[] maps, FilteredSeriesStage<T> filtered)
    {
        if (settings.Shams == 0)
        {
            return Call(posteriors);
        }

        context.Begin("shams");
        var peaks = new RegionPeaks<T>(mask, filtered.Widths);
        var nearest = new int[filtered.Grids.Length][];
        context.ForEach(nearest.Length, i => nearest[i] = filtered.Grids[i].NearestTo(mask));
        var calls = new ContrastCalls[posteriors.Length / _parts];

        // A search has serial steps. So many contrasts go side by side, and a few share each one's loops instead.
        int shares = calls.Length >= 2 * settings.Threads ? calls.Length : 1, done = 0;
        context.ForEach(shares, share =>
        {
            for (int contrast = share; contrast < calls.Length; contrast += shares)
            {
                var parts = (contrast * _parts)..((contrast + 1) * _parts);
                using var search = new ContrastSearch<T>(filtered, maps[parts][0].Contrast, nearest, settings, context);
                calls[contrast] = Call(posteriors[parts], maps[parts], search, peaks);
                context.Fraction = (double)Interlocked.Increment(ref done) / calls.Length;
            }
        });
        return calls;
    }

    private ContrastCalls Call(PartBuffers[] parts, MapEvidence[] maps, ContrastSearch<T> search, RegionPeaks<T> peaks)
    {
        double[] thresholds = Array.ConvertAll(parts, _ => settings.Threshold);
        var test = Test();
        if (settings.Given.FalseDiscoveryRate is not null)
        {
            // What is confirmed at the usual threshold is kept out of the shams' maps, which then set the threshold.
            var rate = new ShamPosteriors<T>(mask, settings, context);
            thresholds = [.. maps.Select(map => Threshold(parts[map.Part], rate.SampleShams(map, search, test)))];
            test = Test();
        }

        return new(mask, parts, thresholds, test, settings.ClusterP);

        ClusterTest Test()
        {
            var regions = new List<PartRegion>[_parts];
            context.ForEach(_parts, part =>
                regions[part] = peaks.Of(maps[part], parts[part], thresholds[part], search.OfPart(part)));
            return ClusterTest.Of(search, [.. regions.SelectMany(ofPart => ofPart)], settings);
        }
    }

    private double Threshold(PartBuffers posterior, List<float[]> shams) =>
        settings.Given.FalseDiscoveryRate is { } rate
            ? FalseDiscovery.Threshold(rate, posterior.Probability, shams)
            : settings.Threshold;
}
