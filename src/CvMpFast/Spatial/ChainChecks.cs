using CvMpFast.Findings;
using CvMpFast.Sampling;
using CvMpFast.Settings;

namespace CvMpFast.Spatial;

/// <summary>Finds the chains that stopped at their limit.</summary>
internal static class ChainChecks
{
    public static ChainsUnfinished? Of(IEnumerable<ChainOutcome> chains, ResolvedSettings settings)
    {
        var missed = chains.Distinct().Where(chain => chain.LargestMcse > settings.MaxMcse).ToList();
        if (settings.MaxMcse == 0 || missed.Count == 0)
        {
            return null;
        }

        int[] parcels = [.. missed.Select(chain => chain.Parcel)];
        return new(parcels, settings.MaxMcse, settings.MaxIterations, missed.Max(chain => chain.LargestMcse));
    }
}
