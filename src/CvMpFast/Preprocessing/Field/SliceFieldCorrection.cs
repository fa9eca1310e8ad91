using CvMpFast.Data;
using CvMpFast.Glm;
using CvMpFast.Runtime;

namespace CvMpFast.Preprocessing;

/// <summary>
/// Removes the phase that changes of the magnetic field (B0), from drift and breathing, add to each slice. In each
/// slice and scan the field is a polynomial, fitted over the voxels in steps:
/// 1. Fit a second-order polynomial (<see cref="LeastSquaresField{T}"/>).
/// 2. Where that is too simple, as in most of a real head, add a <see cref="FineField{T}"/>.
/// 3. A response has pulled the fit towards itself. So fit again with a <see cref="RobustField"/> or a
///    <see cref="RobustFineField{T}"/>, which leave such regions out.
///
/// No step favours the task over a sham: the task's columns serve only to measure what they leave unexplained.
///
/// The voxels are the slice's usable ones, with those that <see cref="FieldVoxels"/> adds around a given mask. A slice
/// is corrected if its field exceeds noise, or if it is large and its field follows the task. The field's mean over
/// time stays in the data, as part of each voxel's baseline phase.
/// </summary>
internal sealed class SliceFieldCorrection<T>(VoxelStore store, RunDesign design, FitContext context)
    where T : unmanaged, ILanes<T>
{
    /// <summary>A slice of this many voxels is large. One that was topped up may lose a few as unusable.</summary>
    private const int LargeSlice = FieldVoxels.Enough * 9 / 10;

    /// <summary>Whether to correct every slice, however quiet.</summary>
    public bool IsForced { get; init; }

    /// <summary>
    /// The mean phase that realignment took from each slice, as [scan][slice]. That took some of the activation with
    /// it, which step 3 gives back, so every slice is then corrected.
    /// </summary>
    public float[][]? RemovedByRealignment { get; init; }

    /// <summary>A fit from before bad scans were mended. The slices that it corrected are corrected again.</summary>
    public FieldSummary? EarlierFit { get; init; }

    /// <summary>Corrects the store's phase in place, and returns all that has been removed from it so far.</summary>
    public FieldSummary Apply()
    {
        context.Begin("field");
        using var arena = new Arena();
        var slices = Slices(arena);
        var leastSquares = new LeastSquaresField<T>(store, slices, context);
        var fields = leastSquares.Fit();
        var outcomes = new SliceOutcome[slices.Length];
        context.ForEach(slices.Length, i => outcomes[i] = fields[i] is { } field
            ? Correct(slices[i], field, leastSquares.ThermalVariances)
            : new(slices[i].Voxels));
        return new(outcomes);
    }

    /// <summary>Step 3, along each time course that some of the slice's regions share.</summary>
    private PolynomialField WithoutResponses(PolynomialField field, FieldSlice slice, ResidualPhase<T> residuals)
    {
        var bins = BinnedSlice.Of(slice, residuals);
        var timeCourses = PrincipalTimeCourses.Of(bins.Series, slice.Design.Basis[..slice.Design.FirstTask]);

        // The bins hold what this fit and any earlier one have left, so without a field they show the opposite of both.
        var removed = EarlierFit?.RemovedFrom(slice.Index) is { } earlier ? field.Plus(earlier.SecondOrder) : field;
        return timeCourses.Aggregate(field, (refitted, timeCourse) =>
        {
            double[] noField = Array.ConvertAll(removed.Along(timeCourse), size => -size);
            return refitted.Plus(new RobustField(bins, bins.Along(timeCourse)).Fit(noField), timeCourse);
        });
    }

    private FieldSlice[] Slices(Arena arena)
    {
        var terms = new StoreRows(store, FieldTerms.Count);
        var slices = new FieldSlice[store.Layout.SliceChunks.Length];
        DesignMatrix[] designs = [.. slices.Select((_, slice) => design.ForSlice(slice).Phase)];
        var projections = designs.Distinct()
            .ToDictionary(x => x, x => new LaneMatrix(arena, x.Count, x.Scans, (j, t) => x.Basis[j][t]));
        context.ForEach(slices.Length, i => slices[i] = new(store, i, terms, designs[i], projections[designs[i]]));
        return slices;
    }

    /// <summary>Decides whether to correct a slice, refines its least-squares field, and subtracts it.</summary>
    private SliceOutcome Correct(FieldSlice slice, PolynomialField leastSquares, StoreRows thermalVariances)
    {
        bool wasChanged = RemovedByRealignment is not null || EarlierFit?.RemovedFrom(slice.Index) is not null;
        bool isNeeded = IsForced || wasChanged || leastSquares.ExceedsNoise(slice);
        if (!isNeeded && !leastSquares.FollowsTask(slice))
        {
            return new(slice.Voxels);
        }

        using var arena = new Arena();
        var residuals = new ResidualPhase<T>(arena, slice, leastSquares, thermalVariances);
        var fine = new FineField<T>(arena, slice, residuals);
        bool isFine = isNeeded && fine.Order > FieldTerms.Order;
        if (isFine)
        {
            fine.LeaveOutResponses(slice);
        }

        var field = isFine
            ? new RemovedField(leastSquares, fine.Order, fine.MeanSquare)
            : new RemovedField(WithoutResponses(leastSquares, slice, residuals), FieldTerms.Order, FineMeanSquare: 0);
        var total = WithEarlierRemovals(field, slice.Index);
        bool followsTask = total.FollowsTask(slice);

        // In a small slice, a change that all voxels share may well be activation, so it is no reason to correct.
        // Whether it then stays or goes with the rest of the field, there is a warning.
        if (!isNeeded && !(followsTask && slice.Voxels >= LargeSlice))
        {
            return new(slice.Voxels, followsTask);
        }

        if (isFine)
        {
            fine.Subtract(store);
        }

        Subtract(field.SecondOrder.Centred(), slice);
        return new(slice.Voxels, followsTask, total with { SecondOrder = total.SecondOrder.Centred() });
    }

    private RemovedField WithEarlierRemovals(RemovedField field, int slice)
    {
        if (RemovedByRealignment is not null)
        {
            double previous = 0;
            double[] unwrapped = Array.ConvertAll(
                RemovedByRealignment, scan => previous += Math.IEEERemainder(scan[slice] - previous, Math.Tau));
            field = field with { SecondOrder = field.SecondOrder.Plus(polynomial: [1], unwrapped), IsPartial = true };
        }

        return EarlierFit?.RemovedFrom(slice) is { } earlier ? field.Plus(earlier) : field;
    }

    private void Subtract(PolynomialField field, FieldSlice slice)
    {
        using var arena = new Arena();
        var corrected = arena.Take<T>(store.Scans, zeroed: false);
        float[] coefficients = field.ByScan();
        var (first, end) = store.Layout.StoreRangeOf(slice.Index);
        for (int vector = first / T.Count; vector < end / T.Count; vector++)
        {
            slice.Subtract(coefficients, vector, corrected);
            store.Phase<T>(vector).CopyFrom(corrected, store.Scans);
        }
    }
}
