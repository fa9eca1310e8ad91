using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Glm;

/// <summary>
/// All that the runs say about one map, which is one part of the signal (1 is the phase) for one contrast. The terms
/// are independent estimates by mask index: one for each of the contrast's rows, or two if the slope is complex.
/// </summary>
internal sealed record MapEvidence(Contrast Contrast, int Part, Estimates[] Terms)
{
    /// <summary>
    /// For the phase, an estimate with a sign. An F contrast's terms have none, so it gives one row's.
    /// </summary>
    public Estimates? Signed { get; init; }

    public double DegreesOfFreedom => Terms[0].DegreesOfFreedom;

    /// <summary>Whether an effect has a direction, so that clusters are of one sign.</summary>
    public bool HasSign => Terms.Length == 1 && !Contrast.IsF;

    /// <summary>A voxel's t, or √(Σ t²) if there are several terms.</summary>
    public float StudentT(int maskIndex)
    {
        float sumOfSquares = 0;
        foreach (var term in Terms)
        {
            sumOfSquares += term.StudentT(maskIndex) * term.StudentT(maskIndex);
        }

        return HasSign ? Terms[0].StudentT(maskIndex) : MathF.Sqrt(sumOfSquares);
    }

    /// <summary>
    /// The slope's estimate with no prior, or null for an F contrast. For a complex slope it is the modulus, with the
    /// error along the slope's own direction.
    /// </summary>
    public Estimates? EstimatesWithoutPrior()
    {
        if (Contrast.IsF || Terms is not [var along, var across])
        {
            return Contrast.IsF ? null : Terms[0];
        }

        var modulus = Estimates.Unwritten(along.Effect.Length, DegreesOfFreedom);
        for (int maskIndex = 0; maskIndex < along.Effect.Length; maskIndex++)
        {
            double x = along.Effect[maskIndex], y = across.Effect[maskIndex], length = double.Hypot(x, y);
            modulus.Effect[maskIndex] = (float)length;
            modulus.Error[maskIndex] = length > 0
                ? (float)(double.Hypot(x * along.Error[maskIndex], y * across.Error[maskIndex]) / length)
                : along.Error[maskIndex];
        }

        return modulus;
    }

    public VoxelEvidence BayesFactors<T>(VoxelMask mask)
        where T : unmanaged, ILanes<T>
    {
        float[] widenings = SlabWidth.Widenings(mask, Terms);
        return Contrast.IsF ? JointTest.Evidence<T>(Terms, widenings) : VoxelEvidence.Of<T>(Terms, widenings);
    }
}
