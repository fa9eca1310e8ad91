namespace CvMpFast.Posterior;

/// <summary>The maps of one part of one contrast, by mask index, while the parcels fill them in.</summary>
internal sealed class PartBuffers(float[] effect, float[] variance, int parcels)
{
    public PartBuffers(int voxels, int parcels)
        : this(Unwritten(voxels), Unwritten(voxels), parcels)
    {
    }

    public float[] Probability { get; } = Unwritten(effect.Length);

    public float[] Effect => effect;

    public float[] Variance => variance;

    public float[] Mcse { get; } = Unwritten(effect.Length);

    /// <summary>Each voxel's z score without the spatial prior, under the default method.</summary>
    public float[]? Z { get; init; }

    /// <summary>The direction of a complex slope, under the paper's method.</summary>
    public float[]? Angle { get; init; }

    public ChainOutcome[] Chains { get; } = new ChainOutcome[parcels];

    /// <summary>A map that the parcels will write in full, so that the workers are first to touch its pages.</summary>
    public static float[] Unwritten(int voxels) => GC.AllocateUninitializedArray<float>(voxels);

    /// <summary><see cref="Z"/>, or where there is none the posterior mean over its standard deviation.</summary>
    public float[] Scores =>
        Z ?? (field ??= [.. Effect.Zip(Variance, (effect, variance) => effect / MathF.Sqrt(variance + 1e-30f))]);
}
