using CvMpFast.Files.Templates;
using CvMpFast.Registration;

namespace CvMpFast.Files.Shown;

/// <summary>The places of a contrast, a part and a labelled region in their lists.</summary>
internal readonly record struct RegionKey(int Contrast, int Part, int Region);

/// <summary>An atlas as it lies over a result.</summary>
internal sealed record ShownAtlas(AtlasLabels Labels, AtlasFile File)
{
    /// <summary>A labelled region's mean change, and the standard error of that.</summary>
    public required Func<RegionKey, (double Mean, double Error)> MeanOf { get; init; }

    /// <summary>The name of a rank's label, or "near" a neighbour's, or null.</summary>
    public string? NameAt(int rank, double voxelVolume)
    {
        if (Labels.ByRank[rank] != 0)
        {
            return File.NameOf(Labels.ByRank[rank]);
        }

        int near = Labels.Near(rank, Math.Cbrt(voxelVolume));
        return near != 0 ? $"near {File.NameOf(near)}" : null;
    }
}
