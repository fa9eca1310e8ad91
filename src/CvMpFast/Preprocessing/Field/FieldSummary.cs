using CvMpFast.Data;

namespace CvMpFast.Preprocessing;

/// <summary>What the field correction removed from one slice.</summary>
/// <param name="Coarse">
/// Its second-order part, plus the mean phase that realignment removed. Realignment's other terms are not counted.
/// </param>
/// <param name="Order">The order of the whole polynomial.</param>
/// <param name="FineMeanSquare">The mean square of the higher orders, in radians².</param>
internal sealed record RemovedField(FieldCourses Coarse, int Order, double FineMeanSquare)
{
    public double MeanSquare => Coarse.MeanSquare + FineMeanSquare;
}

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
    public RemovedField?[] BySlice { get; init; } = [];

    /// <summary>The highest order of any slice's polynomial, and 0 if none was corrected.</summary>
    public int HighestOrder => BySlice.Max(slice => slice?.Order) ?? 0;

    public static FieldSummary Of(SliceField[] slices, int scans)
    {
        var corrected = slices.Where(slice => slice.IsApplied).ToList();
        double voxels = Math.Max(corrected.Sum(slice => slice.Voxels), 1);
        var course = new double[corrected.Count == 0 ? 0 : scans];
        corrected.ForEach(slice => Numbers.AddScaled(course, slice.Removed!.Coarse.Central, slice.Voxels / voxels));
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

    public IEnumerable<Diagnostic> Diagnostics(string name)
    {
        if (Corrected > 0)
        {
            yield return Diagnostic.FieldRemoved(name, RmsRadians, RangeRadians, Corrected, Slices);
        }
        else if (TooSmall < Slices)
        {
            yield return Diagnostic.FieldIsQuiet(name);
        }

        var (following, left) = FollowingTask;
        if (left > 0)
        {
            yield return Diagnostic.SmallSlicesFollowTask(name, left, Slices);
        }

        if (following > left)
        {
            yield return Diagnostic.FieldFollowsTask(name, following - left, Slices);
        }

        if (TooSmall > 0 && (Corrected > 0 || TooSmall == Slices))
        {
            yield return Diagnostic.SlicesTooSmall(name, TooSmall, FieldTerms.VoxelsPerTerm);
        }
    }
}
