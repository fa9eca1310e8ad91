namespace CvMpFast.Spatial;

/// <summary>The maps of one part of one contrast, by rank, while the parcels fill them in.</summary>
internal sealed class PartBuffers(int voxels, int parcels, bool hasZ, bool hasAngle)
{
    public float[] Probability { get; } = Unwritten(voxels);

    public float[] Effect { get; } = Unwritten(voxels);

    public float[] Variance { get; } = Unwritten(voxels);

    public float[] Mcse { get; } = Unwritten(voxels);

    public float[]? Z { get; } = hasZ ? Unwritten(voxels) : null;

    /// <summary>The direction of a complex slope.</summary>
    public float[]? Angle { get; } = hasAngle ? Unwritten(voxels) : null;

    public ChainOutcome[] Chains { get; } = new ChainOutcome[parcels];

    /// <summary>A map that the parcels will write in full, so that the workers, and not the leader, first touch its pages.</summary>
    public static float[] Unwritten(int voxels) => GC.AllocateUninitializedArray<float>(voxels);
}
