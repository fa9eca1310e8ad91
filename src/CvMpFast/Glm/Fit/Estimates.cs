namespace CvMpFast.Glm;

/// <summary>A contrast's estimate and standard error in one component, by a run's slots or the mask's mask indices.</summary>
internal sealed record Estimates(float[] Effect, float[] Error, double DegreesOfFreedom)
{
    /// <summary>Arrays that the workers will write in full, which spares the leader the first touch of each.</summary>
    public static Estimates Unwritten(int count, double degreesOfFreedom) => new(
        GC.AllocateUninitializedArray<float>(count), GC.AllocateUninitializedArray<float>(count), degreesOfFreedom);

    /// <summary>1/error², kept finite for an error of 0.</summary>
    public static double Precision(float error) => 1 / (((double)error * error) + 1e-90);

    /// <summary>The estimate over its error.</summary>
    public float StudentT(int index) => Error[index] > 0 ? Effect[index] / Error[index] : 0;
}
