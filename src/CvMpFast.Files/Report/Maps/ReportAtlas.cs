using CvMpFast.Files.Formats;
using CvMpFast.Registration;

namespace CvMpFast.Files.Report;

/// <summary>The places of a contrast, a part and a labelled region in their lists.</summary>
internal readonly record struct RegionKey(int Contrast, int Part, int Region);

/// <summary>An atlas as it lies over a result.</summary>
internal sealed record ReportAtlas(AtlasLabels Labels, AtlasFile File)
{
    /// <summary>A labelled region's mean change, and the standard error of that.</summary>
    public required Func<RegionKey, (double Mean, double Error)> MeanOf { get; init; }

    /// <summary>The name of a mask index's label, or "near" a neighbour's, or null.</summary>
    public string? NameAt(int maskIndex, double voxelVolume)
    {
        if (Labels.ByMaskIndex[maskIndex] != 0)
        {
            return File.NameOf(Labels.ByMaskIndex[maskIndex]);
        }

        int near = Labels.Near(maskIndex, Math.Cbrt(voxelVolume));
        return near != 0 ? $"near {File.NameOf(near)}" : null;
    }
}
