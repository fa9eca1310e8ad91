using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Preprocessing;

/// <summary>
/// Makes the images that a scan's difference from the reference r is projected on to find its pose. The derivatives J
/// themselves would take a wide response for motion: at the head's edge, tissue that brightens looks like tissue that
/// moves out. So each probe is its derivative less the smooth gain that comes nearest to it,
///     probe = J − r · G(w r J / G(w r²)),
/// where G is a Gaussian and w is each point's weight. A gain g then has the projection Σ w r J (g − its local mean),
/// which vanishes where g is smooth beside G.
/// </summary>
internal static class PoseProbes<T>
    where T : unmanaged, ILanes<T>
{
    /// <summary>
    /// G's standard deviation in the finest voxels: over twice the detail that the smoothed scans keep.
    /// </summary>
    private const double GainWidth = 3;

    /// <param name="reference">Has the derivatives, and gets the probes.</param>
    /// <param name="grid">The grid of its points.</param>
    /// <param name="spacing">The finest voxels from one point to the next, along each axis of that grid.</param>
    /// <param name="places">Each point's place in that grid, and −1 if it is not on the head.</param>
    public static void Fill(PoseReference<T> reference, Grid grid, double[] spacing, int[] places)
    {
        using var arena = new Arena();
        var blur = new Blur<T>(grid, places, places, Array.ConvertAll(spacing, step => new AxisBlur(GainWidth / step)));
        var points = reference.Points;
        LaneBuffer<T> weights = arena.Take<T>(points.Length), squares = arena.Take<T>(points.Length);
        reference.FindPointsInView(default, weights);
        for (nint i = 0; i < points.Length; i++)
        {
            squares[i] = weights[i] * points[i].Value * points[i].Value;
            points[i].ProbeGain = points[i].Value;
        }

        blur.Apply(squares.Floats, squares.Floats);
        var gains = arena.Take<T>(points.Length);
        for (int parameter = 0; parameter < Pose.Parameters; parameter++)
        {
            for (nint i = 0; i < points.Length; i++)
            {
                gains[i] = weights[i] * points[i].Value * reference.Derivative(i, parameter)
                    / T.Max(squares[i], 1e-20f);
            }

            blur.Apply(gains.Floats, gains.Floats);
            for (nint i = 0; i < points.Length; i++)
            {
                reference.Probe(i, parameter) = reference.Derivative(i, parameter) - (gains[i] * points[i].Value);
            }
        }
    }
}
