using CvMpFast.Calls;
using CvMpFast.Design;
using CvMpFast.Evidence;
using CvMpFast.Findings;
using CvMpFast.Scheduling;
using CvMpFast.Settings;
using CvMpFast.Space;
using CvMpFast.Spatial;

namespace CvMpFast;

/// <summary>Puts what the stages returned together as a <see cref="FitResult"/>, and ends the fit's clock.</summary>
internal sealed class ResultAssembly(
    VoxelMask mask,
    List<Contrast> contrasts,
    float[] brightness,
    int vectorBits,
    ResolvedSettings settings,
    FitContext context)
{
    private string[] PartNames => settings.Model switch
    {
        Model.MagnitudePhase => ["mag", "phase"],
        Model.MagnitudeOnly => ["mag"],
        _ => ["complex"],
    };

    /// <param name="posteriors">Contrast by contrast, and within each part by part.</param>
    /// <param name="maps">The voxels' own evidence in the same order. The paper's method has none.</param>
    /// <param name="calls">For each contrast.</param>
    /// <param name="runs">For each run.</param>
    public FitResult Assemble(PartBuffers[] posteriors, MapEvidence[]? maps, ContrastCalls[] calls, RunMaps[] runs)
    {
        string[] names = PartNames;
        var results = new ContrastMaps[contrasts.Count];
        for (int c = 0, first = 0; c < results.Length; c++, first += names.Length)
        {
            PartMaps[] parts = [.. names.Select((name, part) =>
                new PartMaps(name, mask, posteriors[first + part], calls[c].Thresholds[part], maps?[first + part]))];
            results[c] = new(contrasts[c], parts, calls[c]);
        }

        WarnOfUnfinishedChains(posteriors);
        context.End();
        return new(mask, results, runs, FittedSettings.Of(settings, runs), context.Log)
        {
            Brightness = brightness,
            Seconds = context.Seconds,
            VectorBits = vectorBits,
            WasPinned = context.IsPinned,
            MemoryEstimate = context.MemoryEstimate,
        };
    }

    private void WarnOfUnfinishedChains(PartBuffers[] posteriors)
    {
        var missed = posteriors.SelectMany(part => part.Chains).Distinct()
            .Where(chain => settings.MaxMcse > 0 && chain.LargestMcse > settings.MaxMcse).ToList();
        if (missed.Count > 0)
        {
            string parcels = Listing.Some(missed.Select(chain => chain.Parcel).Distinct().Order());
            context.Log.Warn(
                $"{missed.Count} {(missed.Count == 1 ? "chain (parcel" : "chains (parcels")} {parcels})",
                $"did not reach --max-mcse {settings.MaxMcse} in {settings.MaxIterations} sweeps; the largest Monte",
                $"Carlo error is {missed.Max(c => c.LargestMcse):G2}. See the mcse maps, or raise --max-iterations.");
        }
    }
}
