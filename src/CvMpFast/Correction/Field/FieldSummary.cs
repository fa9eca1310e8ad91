using CvMpFast.Evidence;
using CvMpFast.Findings;

namespace CvMpFast.Correction.Field;

/// <summary>What the field correction removed from a run.</summary>
/// <param name="Slices">Slices with any voxel.</param>
/// <param name="Corrected">Those that were corrected.</param>
/// <param name="TooSmall">Those with too few voxels to correct.</param>
/// <param name="RmsRadians">The root mean square of the removed phase.</param>
/// <param name="Course">The removed phase at the slices' centres in each scan, averaged over slices.</param>
internal sealed record FieldSummary(int Slices, int Corrected, int TooSmall, double RmsRadians, double[] Course)
{
    public double RangeRadians => Course.Length == 0 ? 0 : Course.Max() - Course.Min();

    /// <summary>
    /// The slices whose field follows the task, and how many of those were too small to correct for it.
    /// </summary>
    public (int Slices, int Left) FollowingTask { get; init; }

    /// <summary>What each slice lost, or null if it was not corrected.</summary>
    public FieldCourses?[] BySlice { get; init; } = [];

    public static FieldSummary Of(SliceField[] slices, int scans)
    {
        var corrected = slices.Where(slice => slice.IsApplied).ToList();
        double voxels = Math.Max(corrected.Sum(slice => slice.Voxels), 1);
        var course = new double[corrected.Count == 0 ? 0 : scans];
        corrected.ForEach(slice => Numbers.AddScaled(course, slice.Removed!.Central, slice.Voxels / voxels));
        var following = slices.Where(slice => slice.FollowsTask).ToList();
        return new(
            slices.Count(slice => slice.Voxels > 0),
            corrected.Count,
            slices.Count(slice => slice is { Terms: 0, Voxels: > 0 }),
            Math.Sqrt(corrected.Sum(slice => slice.Voxels * slice.Removed!.MeanSquare) / voxels),
            course)
        {
            FollowingTask = (following.Count, following.Count(slice => !slice.IsApplied)),
            BySlice = Array.ConvertAll(slices, slice => slice.Removed),
        };
    }

    public void Tell(string name, FitLog log)
    {
        if (Corrected > 0)
        {
            string amount = Invariant($"{RmsRadians:G3} rad rms, over a range of {RangeRadians:G3} rad");
            log.Note($"{name}: field correction removed {amount}, from {Corrected} of {Slices} masked slices.");
        }
        else if (TooSmall < Slices)
        {
            log.Note($"{name}: the field varies no more than noise explains, so the phase is not corrected.");
        }

        var (following, left) = FollowingTask;
        if (left > 0)
        {
            log.Warn(
                $"{name}: in {left} of {Slices} slices the whole slice's phase follows the task. They are too small to",
                $"tell a change of field from activation, so it stays in the maps. --field-correction on removes it.");
        }

        if (following > left)
        {
            log.Warn(
                $"{name}: in {following - left} of {Slices} slices the field follows the task, as when breathing or",
                $"speech does. It is removed, along with any activation that covers most of a slice. What is left of",
                $"it may still be called, near the sinuses above all.");
        }

        if (TooSmall > 0 && (Corrected > 0 || TooSmall == Slices))
        {
            string few = Invariant($"{TooSmall} slices have under {FieldTerms.VoxelsPerTerm} voxels");
            log.Note($"{name}: {few}, too few to tell the field from activation. It stays in their noise.");
        }
    }
}
