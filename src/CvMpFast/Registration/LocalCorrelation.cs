using System.Numerics;
using System.Runtime.CompilerServices;
using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Registration;

/// <summary>
/// The correlation ρ of a fixed image f and a moving one m in a Gaussian window around each cell, and the force that
/// raises ρ² by moving m (Avants and others, 2008). With the window's weighted means taken from f and m, their
/// covariance C and their variances F and M,
///     force = C / (F M) · (f − C m / M) · ∇m.
/// So neither image's gain matters. Cells that match badly pull little, and those with a negative C not at all.
/// </summary>
internal sealed class LocalCorrelation<T>(Arena arena, Grid grid, Blur<T> window)
    where T : unmanaged, ILanes<T>
{
    /// <summary>
    /// Each variance gets this share of its mean, and of the bright voxels, squared: what noise may give.
    /// </summary>
    private const float Noise = 0.02f, Dark = 0.005f;

    private const int Sums = 6;

    private readonly int _plane = grid.X * grid.Y;

    /// <summary>The window's sums of w, w f, w m, w f², w m² and w f m.</summary>
    private readonly LaneBuffer<T>[] _sums = [.. Enumerable.Range(0, Sums).Select(_ => arena.Lanes<T>(grid.Voxels))];

    /// <summary>m, with a plane of zeros at each end.</summary>
    private readonly LaneBuffer<float> _padded =
        arena.Take<float>(Block.Pad(grid.Voxels) + (2 * Block.Pad(grid.X * grid.Y)));

    /// <summary>Both images are near 1 where they are bright.</summary>
    public LaneBuffer<T> Fixed { get; } = arena.Lanes<T>(grid.Voxels);

    public LaneBuffer<float> Moving => _padded.From(Block.Pad(_plane));

    /// <summary>1 where the images are compared, and else 0.</summary>
    public LaneBuffer<T> Weights { get; } = arena.Lanes<T>(grid.Voxels);

    /// <summary>The force over ∇m. This and the next are those of the last comparison.</summary>
    private LaneBuffer<T> Pull => _sums[0];

    private LaneBuffer<T> Correlations => _sums[1];

    public void Compare(FitContext context)
    {
        const int VectorsPerItem = 4096;
        context.ForEach(Sums, Sum);
        int vectors = (int)Fixed.Length;
        context.ForEach((vectors + VectorsPerItem - 1) / VectorsPerItem, item =>
            Correlate(item * VectorsPerItem, Math.Min((item + 1) * VectorsPerItem, vectors)));
    }

    /// <summary>The mean |ρ| over the compared cells.</summary>
    public double Mean()
    {
        int vectors = (int)Weights.Length;
        return Block.Dot(Correlations, Weights, vectors) / Math.Max(Block.Dot(Weights, Weights, vectors), 1);
    }

    /// <summary>The force along a direction, with ∇m by central differences.</summary>
    [MethodImpl(Kernel.Hot)]
    public void Force(Vector3 direction, LaneBuffer<T> target)
    {
        var (pull, padded) = (Pull, _padded);
        nint row = grid.X, plane = _plane, at = Block.Pad(_plane);
        T x = direction.X / 2, y = direction.Y / 2, z = direction.Z / 2;
        for (nint i = 0; i < target.Length; i++, at += T.Count)
        {
            T slope = x * (Lane.At<T>(padded, at + 1) - Lane.At<T>(padded, at - 1));
            slope = T.MulAdd(y, Lane.At<T>(padded, at + row) - Lane.At<T>(padded, at - row), slope);
            target[i] = pull[i] * T.MulAdd(z, Lane.At<T>(padded, at + plane) - Lane.At<T>(padded, at - plane), slope);
        }
    }

    [MethodImpl(Kernel.Hot)]
    private void Sum(int index)
    {
        LaneBuffer<T> sums = _sums[index], weights = Weights, moving = Moving.As<T>();

        // The weights are 0 or 1, so they also stand for a factor that a sum lacks.
        var first = index is 1 or 3 or 5 ? Fixed : index == 0 ? weights : moving;
        var second = index < 3 ? weights : index == 3 ? Fixed : moving;
        for (nint i = 0; i < sums.Length; i++)
        {
            sums[i] = weights[i] * first[i] * second[i];
        }

        window.Apply(sums.Floats, sums.Floats);
    }

    [MethodImpl(Kernel.Hot)]
    private void Correlate(int first, int end)
    {
        var (count, sumF, sumM, sumFF, sumMM, sumFM) = (_sums[0], _sums[1], _sums[2], _sums[3], _sums[4], _sums[5]);
        LaneBuffer<T> fixedImage = Fixed, moving = Moving.As<T>(), weights = Weights;
        T kept = 1 - (Noise * Noise);
        for (int i = first; i < end; i++)
        {
            T share = 1f / T.Max(count[i], 1e-3f), meanF = sumF[i] * share, meanM = sumM[i] * share;
            T varianceF = T.Max((sumFF[i] * share) - (kept * meanF * meanF), 0f) + (Dark * Dark);
            T varianceM = T.Max((sumMM[i] * share) - (kept * meanM * meanM), 0f) + (Dark * Dark);
            T covariance = T.Max((sumFM[i] * share) - (meanF * meanM), 0f), slope = covariance / varianceM;
            count[i] = weights[i] * slope / varianceF * (fixedImage[i] - meanF - (slope * (moving[i] - meanM)));
            sumF[i] = T.Sqrt(slope * covariance / varianceF);
        }
    }
}
