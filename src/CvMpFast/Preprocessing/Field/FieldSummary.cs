using CvMpFast.Data;

namespace CvMpFast.Preprocessing;

/// <summary>The field that was removed from one slice.</summary>
/// <param name="SecondOrder">It includes the mean phase that realignment removed, but not its other terms.</param>
/// <param name="Order">The order of the whole polynomial.</param>
/// <param name="FineMeanSquare">The mean square of the higher orders, in radians².</param>
internal sealed record RemovedField(PolynomialField SecondOrder, int Order, double FineMeanSquare)
{
    /// <summary>
    /// Whether realignment removed such terms, so that only the field's mean over the slice is known.
    /// </summary>
    public bool IsPartial { get; init; }

    public double MeanSquare => SecondOrder.MeanSquare + FineMeanSquare;

    public RemovedField Plus(RemovedField other) =>
        new(SecondOrder.Plus(other.SecondOrder), Math.Max(Order, other.Order), FineMeanSquare + other.FineMeanSquare)
        {
            IsPartial = IsPartial || other.IsPartial,
        };

    public bool FollowsTask(FieldSlice slice) => (IsPartial ? SecondOrder.Uniform() : SecondOrder).FollowsTask(slice);
}

/// <summary>What the correction found in one slice, and what it removed if it corrected the slice.</summary>
internal sealed record SliceOutcome(int Voxels, bool FollowsTask = false, RemovedField? Removed = null);

internal sealed class FieldSummary(SliceOutcome[] bySlice)
{
    private readonly SliceOutcome[] _corrected = Array.FindAll(bySlice, slice => slice.Removed is not null);

    public int Slices => bySlice.Count(slice => slice.Voxels > 0);

    public int Corrected => _corrected.Length;

    public int TooSmall => bySlice.Count(slice => slice.Voxels is > 0 and < FieldTerms.VoxelsPerTerm);

    /// <summary>The order of each slice's polynomial, and null where it was not corrected.</summary>
    public int?[] Orders => Array.ConvertAll(bySlice, slice => slice.Removed?.Order);

    public int HighestOrder => Orders.Max() ?? 0;

    public double RmsRadians => Math.Sqrt(_corrected.Sum(slice => Share(slice) * slice.Removed!.MeanSquare));

    /// <summary>The removed phase at the slices' centres in each scan, averaged over slices.</summary>
    public double[] TimeCourse => Corrected == 0 ? [] : Numbers.Combination(
        [.. _corrected.Select(slice => slice.Removed!.SecondOrder.TimeCourses[0])], [.. _corrected.Select(Share)]);

    public double RangeRadians => Corrected == 0 ? 0 : TimeCourse.Max() - TimeCourse.Min();

    /// <summary>How many slices' fields follow the task, and how many of those slices were left as too small.</summary>
    public (int Slices, int Left) FollowingTask => (
        bySlice.Count(slice => slice.FollowsTask),
        bySlice.Count(slice => slice is { FollowsTask: true, Removed: null }));

    public RemovedField? RemovedFrom(int slice) => bySlice[slice].Removed;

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

    private double Share(SliceOutcome slice) => (double)slice.Voxels / _corrected.Sum(other => other.Voxels);
}
