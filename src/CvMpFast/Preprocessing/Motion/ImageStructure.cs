using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Preprocessing;

/// <summary>
/// Finds which parameters of a pose an image can show. A ball shows no rotation, a cylinder no shift along its axis,
/// and an even image nothing. Estimates of those would follow noise or activation, so they are held at 0.
/// </summary>
internal static class ImageStructure<T>
    where T : unmanaged, ILanes<T>
{
    /// <summary>The derivative of structure is much the same in another scan, and that of noise is not.</summary>
    private const double LeastCorrelation = 0.6;

    /// <summary>
    /// A head changes about as much for a millimetre in any direction. A parameter that changes the image by less than
    /// this share of the strongest rests on too little, and activation could pass for it.
    /// </summary>
    private const double LeastStrength = 0.15;

    /// <summary>Across fewer slices than this, a shift cannot be told from a change of brightness.</summary>
    private const int FewestSlices = 3;

    /// <summary>Whether each parameter can be estimated, given another scan of the run.</summary>
    public static bool[] Estimable(PoseReference<T> reference, Smoother<T> smoother, Volume otherScan)
    {
        using var arena = new Arena();
        int vectors = (int)reference.Voxels.Length, sliceAxis = reference.Frame.Axes[2];
        LaneBuffer<T> derivative = arena.Take<T>(vectors), other = arena.Take<T>(vectors);
        LaneBuffer<T> values = arena.Take<T>(vectors), isHead = arena.Take<T>(vectors);
        for (int i = 0; i < vectors; i++)
        {
            isHead[i] = reference.Voxels[i].IsHead;
            values[i] = reference.Voxels[i].Value * isHead[i];
        }

        var strengths = new double[Pose.Parameters];
        for (int parameter = 0; parameter < strengths.Length; parameter++)
        {
            reference.Differentiate(parameter, smoother, otherScan, other);
            for (int i = 0; i < vectors; i++)
            {
                derivative[i] = reference.Derivative(i, parameter) * isHead[i];
                other[i] = other[i] * isHead[i];
            }

            bool leavesSlice = parameter < 3 ? parameter == sliceAxis : parameter - 3 != sliceAxis;
            double correlation = Dot(derivative, other) / Math.Sqrt(Dot(derivative, derivative) * Dot(other, other));
            bool isVisible = correlation > LeastCorrelation && !(leavesSlice && reference.Frame.Size.Z < FewestSlices);

            // The strength is the mean change for a voxel of displacement, beyond a change of brightness.
            LaneSeries.AddScaled(derivative, values, (float)(-Dot(derivative, values) / Dot(values, values)), vectors);
            for (int i = 0; i < vectors; i++)
            {
                derivative[i] = T.Abs(derivative[i]);
            }

            double displacement = reference.Head.VoxelsPerUnit(parameter);
            strengths[parameter] = isVisible && displacement > 0 ? Dot(derivative, isHead) / displacement : 0;
        }

        return Array.ConvertAll(strengths, strength => strength > LeastStrength * strengths.Max());

        double Dot(LaneBuffer<T> left, LaneBuffer<T> right) => Block.Dot(left, right, vectors);
    }
}
