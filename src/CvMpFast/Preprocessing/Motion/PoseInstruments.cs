using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Preprocessing;

/// <summary>
/// Makes the instrumental variables on which a scan's difference from the reference r is projected. The derivatives J
/// themselves would take a wide response for motion: at the head's edge, tissue that brightens looks like tissue that
/// moves out. So each instrument is its derivative less the smooth gain that comes nearest to it,
///     instrument = J − r · G(w r J / G(w r²)),
/// where G is a Gaussian and w is each voxel's weight. A gain g then has the projection Σ w r J (g − its local mean),
/// which vanishes where g is smooth beside G.
/// </summary>
internal static class PoseInstruments<T>
    where T : unmanaged, ILanes<T>
{
    /// <summary>G's standard deviation in the finest voxels: over twice the detail that smoothed scans keep.</summary>
    private const double GainWidth = 3;

    /// <param name="reference">Has the derivatives, and gets the instruments.</param>
    /// <param name="grid">The subsampled grid.</param>
    /// <param name="spacing">That grid's spacing along each axis, in the scan's finest voxels.</param>
    /// <param name="indices">The index in that grid of each of the reference's voxels, or −1 off the head.</param>
    public static void Fill(PoseReference<T> reference, Grid grid, double[] spacing, int[] indices)
    {
        using var arena = new Arena();
        var gaussian = Array.ConvertAll(spacing, step => new AxisBlur(GainWidth / step));
        var blur = new Blur<T>(grid, indices, indices, gaussian);
        var voxels = reference.Voxels;
        LaneBuffer<T> weights = arena.Take<T>(voxels.Length), localPower = arena.Take<T>(voxels.Length);
        reference.FindVoxelsInView(default, weights);
        for (nint i = 0; i < voxels.Length; i++)
        {
            localPower[i] = weights[i] * voxels[i].Value * voxels[i].Value;
            voxels[i].InstrumentGain = voxels[i].Value;
        }

        blur.Apply(localPower.Floats, localPower.Floats);
        var gains = arena.Take<T>(voxels.Length);
        for (int parameter = 0; parameter < Pose.Parameters; parameter++)
        {
            for (nint i = 0; i < voxels.Length; i++)
            {
                gains[i] = weights[i] * voxels[i].Value * reference.Derivative(i, parameter)
                    / T.Max(localPower[i], 1e-20f);
            }

            blur.Apply(gains.Floats, gains.Floats);
            for (nint i = 0; i < voxels.Length; i++)
            {
                reference.Instrument(i, parameter) =
                    reference.Derivative(i, parameter) - (gains[i] * voxels[i].Value);
            }
        }
    }
}
