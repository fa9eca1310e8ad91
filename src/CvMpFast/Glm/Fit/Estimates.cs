namespace CvMpFast.Glm;

/// <summary>A contrast's estimate and standard error in one component, by store index or by mask index.</summary>
internal sealed record Estimates(float[] Effect, float[] Error, double DegreesOfFreedom)
{
    /// <summary>Arrays that the workers will write in full, so that they are first to touch the pages.</summary>
    public static Estimates Unwritten(int count, double degreesOfFreedom) => new(
        GC.AllocateUninitializedArray<float>(count), GC.AllocateUninitializedArray<float>(count), degreesOfFreedom);

    public float StudentT(int index) => Error[index] > 0 ? Effect[index] / Error[index] : 0;
}
