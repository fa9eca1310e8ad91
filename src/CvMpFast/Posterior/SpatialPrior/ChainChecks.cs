using CvMpFast.Data;

namespace CvMpFast.Posterior;

/// <summary>Finds the chains that stopped at their limit.</summary>
internal static class ChainChecks
{
    public static Diagnostic? Of(IEnumerable<ChainOutcome> chains, ResolvedSettings settings)
    {
        var missed = chains.Distinct().Where(chain => chain.LargestMcse > settings.MaxMcse).ToList();
        if (settings.MaxMcse == 0 || missed.Count == 0)
        {
            return null;
        }

        int[] parcels = [.. missed.Select(chain => chain.Parcel)];
        double largest = missed.Max(chain => chain.LargestMcse);
        return Diagnostic.ChainsUnfinished(parcels, settings.MaxMcse, settings.MaxIterations, largest);
    }
}
