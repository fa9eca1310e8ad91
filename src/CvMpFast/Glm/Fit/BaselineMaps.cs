using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Glm;

/// <summary>Baseline and noise for each voxel of a run, in signal units and radians.</summary>
internal sealed record BaselineMaps(float[] Magnitude, float[] Noise, float[]? Phase, float[]? PhaseNoise)
{
    public static BaselineMaps Unwritten(int count, bool hasPhase)
    {
        return new(Map(), Map(), hasPhase ? Map() : null, hasPhase ? Map() : null);

        float[] Map() => GC.AllocateUninitializedArray<float>(count);
    }

    /// <summary>Takes a vector's values from the first pass. Noise σ across a baseline ρ is σ/ρ radians.</summary>
    public void Write<T>(int vector, VoxelStore store, OlsResults[] fits)
        where T : unmanaged, ILanes<T>
    {
        T meanMagnitude = store.MeanMagnitude.As<T>()[vector], baseline = fits[0].Baseline.At<T>(0, vector);
        Lane.Vectors<T>(Magnitude)[vector] = baseline * meanMagnitude;
        Lane.Vectors<T>(Noise)[vector] = fits[0].Noise.At<T>(0, vector) * meanMagnitude;
        if (fits is [_, var phase])
        {
            T radians = phase.Noise.At<T>(0, vector) / T.Max(baseline, 1e-6f);
            Lane.Vectors<T>(Phase)[vector] = phase.Baseline.At<T>(0, vector);
            Lane.Vectors<T>(PhaseNoise)[vector] = T.Min(radians, MathF.PI);
        }
    }

    public BaselineMaps ByMaskIndex(int[] voxels, VoxelMask mask)
    {
        return new(Move(Magnitude)!, Move(Noise)!, Move(Phase), Move(PhaseNoise));

        float[]? Move(float[]? stored) => stored is null ? null : mask.ByMaskIndex(stored, voxels);
    }
}
