using System.Runtime.CompilerServices;
using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Posterior;

/// <summary>
/// How much the neighbourhood of each voxel looks active. A voxel's score is log(½ + ½ BF), the evidence that half of
/// the voxels there are active, and scores are averaged over five voxels along each axis with weights 1, 2, 3, 2, 1.
/// </summary>
internal static class LocalEvidence<T>
    where T : unmanaged, ILanes<T>
{
    /// <summary>No voxel scores more, so that one strong voxel cannot make its neighbourhood look active.</summary>
    private const float HighestScore = 3;

    private const int KernelRadius = 2;

    /// <summary>The average at each mask index. Voxels outside the mask score 0.</summary>
    public static float[] Of(VoxelMask mask, float[] logFactors)
    {
        // A margin beyond the end of each line, slice and volume keeps the kernel from reaching the next one.
        var bounds = mask.Bounds;
        int row = bounds.Size.X + KernelRadius, slice = row * (bounds.Size.Y + KernelRadius);
        int margin = Block.Pad(KernelRadius * slice), length = Block.Pad(slice * bounds.Size.Z);
        using var arena = new Arena();
        var image = arena.Take<float>(margin + length + margin);
        var smoothed = arena.Take<float>(margin + length + margin);
        var scores = Scores(arena, logFactors);
        var offsets = new int[mask.Count];
        for (int maskIndex = 0; maskIndex < mask.Count; maskIndex++)
        {
            var (x, y, z) = mask.Grid.PositionOf(mask.Voxels[maskIndex]);
            offsets[maskIndex] = margin + (x - bounds.X) + (row * (y - bounds.Y)) + (slice * (z - bounds.Z));
            image[offsets[maskIndex]] = scores[maskIndex];
        }

        ReadOnlySpan<int> strides = [1, row, slice];
        for (int axis = 0; axis < 3; axis++)
        {
            Smooth(image, smoothed, margin, strides[axis], bounds.Size[axis]);
            (image, smoothed) = (smoothed, image);
        }

        return Array.ConvertAll(offsets, offset => image[offset]);
    }

    [MethodImpl(Kernel.Hot)]
    private static LaneBuffer<float> Scores(Arena arena, float[] logFactors)
    {
        var scores = arena.Lanes<T>(logFactors.Length);
        logFactors.CopyTo(scores.Floats.Span);
        for (nint i = 0; i < scores.Length; i++)
        {
            T factor = Exponential.Exp(RoundedFactors.Rounded(scores[i]));
            scores[i] = T.Min(Exponential.Log(T.MulAdd(factor, 0.5f, 0.5f)), HighestScore);
        }

        return scores.Floats;
    }

    /// <summary>Averages along one axis. If that is shorter than the weights, only those that fit count.</summary>
    [MethodImpl(Kernel.Hot)]
    private static void Smooth(LaneBuffer<float> source, LaneBuffer<float> target, nint margin, nint stride, int length)
    {
        T share = 1f / (length switch { 1 => 3, 2 => 5, 3 => 7, 4 => 8, _ => 9 });
        for (nint i = margin; i < source.Length - margin; i += T.Count)
        {
            T near = Lane.At<T>(source, i - stride) + Lane.At<T>(source, i + stride);
            T far = Lane.At<T>(source, i - (2 * stride)) + Lane.At<T>(source, i + (2 * stride));
            Lane.At<T>(target, i) = T.MulAdd(Lane.At<T>(source, i), 3f, T.MulAdd(near, 2f, far)) * share;
        }
    }
}
