namespace CvMpFast.Preprocessing;

/// <summary>How a run's scans are resampled, from the mildest way to the strongest: see the kernels' names.</summary>
internal enum Resampling
{
    None,
    FullBand,
    NarrowedBand,
}

/// <summary>How values between the voxels of one axis are found.</summary>
/// <param name="Radius">Voxels further away than this have no weight.</param>
/// <param name="Band">The share of the grid's frequencies that a windowed sinc passes, or 0 to smooth.</param>
/// <param name="Stride">Input voxels for each output voxel: 1, or 2 where a smoothed image needs no more.</param>
internal readonly record struct AxisKernel(float Radius, float Band, int Stride = 1)
{
    /// <summary>
    /// Keeps all detail, and leaves a scan that has not moved as it is. A scanner's image has detail up to the grid's
    /// limit, which a shorter kernel would damp by an amount that follows the shift.
    /// </summary>
    public static AxisKernel FullBand { get; } = new(Radius: 8, Band: 1);

    /// <summary>
    /// No kernel can shift the finest stripes that a grid holds, and its error repeats with each voxel of shift. Over a
    /// small range that error is linear, and the design's motion columns take it up. Over a wide range they cannot.
    /// This kernel then drops the top 6% of the band from every scan alike.
    /// </summary>
    public static AxisKernel NarrowedBand { get; } = new(Radius: 12, Band: 0.94f);
}
