namespace CvMpFast.Correction;

/// <summary>What the field correction removed from a run.</summary>
/// <param name="Slices">Slices with any voxel.</param>
/// <param name="Corrected">Those that were corrected.</param>
/// <param name="TooSmall">Those with too few voxels to correct.</param>
/// <param name="RmsRadians">The root mean square of the removed phase.</param>
/// <param name="Course">The removed phase at the slices' centres in each scan, averaged over slices.</param>
internal sealed record FieldSummary(int Slices, int Corrected, int TooSmall, double RmsRadians, double[] Course)
{
    public double RangeRadians => Course.Length == 0 ? 0 : Course.Max() - Course.Min();

    /// <summary>Sums up the slices, given the mean square of the phase that each loses.</summary>
    public static FieldSummary Of(SliceField[] slices, double[] meanSquares, int scans)
    {
        var corrected = slices.Where(slice => slice.IsApplied).ToList();
        double voxels = Math.Max(corrected.Sum(slice => slice.Voxels), 1);
        var course = new double[corrected.Count == 0 ? 0 : scans];
        foreach (var slice in corrected)
        {
            for (int t = 0; t < course.Length; t++)
            {
                course[t] += slice.Coefficients[t * FieldTerms.Count] * slice.Voxels / voxels;
            }
        }

        return new(
            slices.Count(slice => slice.Voxels > 0),
            corrected.Count,
            slices.Count(slice => slice is { Terms: 0, Voxels: > 0 }),
            Math.Sqrt(slices.Select((slice, i) => slice.Voxels * meanSquares[i]).Sum() / voxels),
            course);
    }

    public void Tell(string name, FitLog log)
    {
        if (Corrected > 0)
        {
            string amount = Invariant($"{RmsRadians:G3} rad rms, over a range of {RangeRadians:G3} rad");
            log.Note($"{name}: field correction removed {amount}, from {Corrected} of {Slices} slices.");
        }
        else if (TooSmall < Slices)
        {
            log.Note($"{name}: the field varies no more than noise explains, so the phase is not corrected.");
        }

        if (TooSmall > 0 && (Corrected > 0 || TooSmall == Slices))
        {
            string few = Invariant($"{TooSmall} slices have under {FieldTerms.VoxelsPerTerm} voxels");
            log.Note($"{name}: {few}, too few to tell the field from activation. It stays in their noise.");
        }
    }
}
