namespace CvMpFast.Spatial;

/// <summary>The maps of one part of one contrast, by rank, while the parcels fill them in.</summary>
internal sealed class PartBuffers(int voxels, int parcels, bool hasZ, bool hasAngle)
{
    public float[] Probability { get; } = new float[voxels];

    public float[] Effect { get; } = new float[voxels];

    public float[] Variance { get; } = new float[voxels];

    public float[] Mcse { get; } = new float[voxels];

    public float[]? Z { get; } = hasZ ? new float[voxels] : null;

    /// <summary>The direction of a complex slope.</summary>
    public float[]? Angle { get; } = hasAngle ? new float[voxels] : null;

    public ChainOutcome[] Chains { get; } = new ChainOutcome[parcels];
}
