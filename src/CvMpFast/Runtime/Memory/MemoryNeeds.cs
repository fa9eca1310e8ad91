namespace CvMpFast.Runtime;

/// <summary>What a fit needs while it works on one run. The run is first read, and then fitted.</summary>
/// <param name="KeptFloats">For each stored voxel throughout: the series, and what earlier runs have left.</param>
/// <param name="KeptBytes">Throughout, whatever the mask.</param>
/// <param name="FittingFloats">For each stored voxel while the run is fitted.</param>
/// <param name="FittingBytes">The designs, while it is fitted.</param>
internal readonly record struct MemoryNeeds(long KeptFloats, long KeptBytes, long FittingFloats, long FittingBytes)
{
    /// <summary>For so many stored voxels, where reading holds so many bytes of whole volumes.</summary>
    public long Peak(long voxels, long readingBytes) => KeptBytes + (sizeof(float) * KeptFloats * voxels)
        + Math.Max(readingBytes, FittingBytes + (sizeof(float) * FittingFloats * voxels));
}
