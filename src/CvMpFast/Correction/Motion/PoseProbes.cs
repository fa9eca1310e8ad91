using CvMpFast.Simd;
using CvMpFast.Space;

namespace CvMpFast.Correction.Motion;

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

    private const int Gain = Pose.Parameters;

    /// <param name="reference">Has the derivatives, and gets the probes.</param>
    /// <param name="grid">The grid of its points.</param>
    /// <param name="spacing">The finest voxels from one point to the next, along each axis of that grid.</param>
    /// <param name="places">Each point's place in that grid, and −1 if it is not on the head.</param>
    public static void Fill(PoseReference<T> reference, Grid grid, double[] spacing, int[] places)
    {
        using var arena = new Arena();
        var filter = new BlockFilter<T>(arena, grid, Array.ConvertAll(spacing, step => new AxisBlur(GainWidth / step)));
        var images = arena.Take<float>((long)grid.Voxels * Block.Size);
        var weights = arena.Take<T>(reference.Points.Length);
        reference.FindPointsInView(default, weights);
        int[] onHead = [.. Enumerable.Range(0, places.Length).Where(point => places[point] >= 0)];
        foreach (int point in onHead)
        {
            for (int column = 0; column <= Gain; column++)
            {
                At(images, point)[column] = weights.Floats[point] * Column(point, Gain) * Column(point, column);
            }
        }

        var smooth = filter.Apply(images.As<T>()).Floats;
        foreach (int point in onHead)
        {
            LaneSeries.Scale(At(images, point).As<T>(), 1 / Math.Max(At(smooth, point)[Gain], 1e-20f));
        }

        smooth = filter.Apply(images.As<T>()).Floats;
        foreach (int point in onHead)
        {
            for (int column = 0; column <= Gain; column++)
            {
                float gain = column == Gain ? 0 : At(smooth, point)[column];
                Lane.Floats(ref reference.Probe(point / T.Count, column))[point % T.Count] =
                    Column(point, column) - (gain * Column(point, Gain));
            }
        }

        LaneBuffer<float> At(LaneBuffer<float> blocks, int point) => blocks.Row(places[point], Block.Size);

        float Column(int point, int column) =>
            Lane.Floats(ref reference.Derivative(point / T.Count, column))[point % T.Count];
    }
}
