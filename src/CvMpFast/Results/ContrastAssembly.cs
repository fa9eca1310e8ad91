using CvMpFast.Glm;
using CvMpFast.Inference;
using CvMpFast.Posterior;

namespace CvMpFast;

/// <summary>Sorts what the stages returned, map by map, into each contrast's maps.</summary>
internal sealed class ContrastAssembly(
    VoxelMap<float> baseline, List<Contrast> contrasts, IReadOnlyList<string> partNames)
{
    /// <summary>Posteriors and maps go by contrast and then by part. The paper's method has no maps.</summary>
    public ContrastMaps[] Assemble(PartBuffers[] posteriors, MapEvidence[]? maps, ContrastCalls[] calls)
    {
        var results = new ContrastMaps[contrasts.Count];
        for (int c = 0, first = 0; c < results.Length; c++, first += partNames.Count)
        {
            PartMaps[] parts = [.. partNames.Select((name, part) => new PartMaps(
                name, baseline, posteriors[first + part], calls[c].Thresholds[part], maps?[first + part])
            {
                ConfirmedKinds = calls[c].Confirmed,
            })];
            results[c] = new(contrasts[c], parts, calls[c]);
        }

        return results;
    }
}
