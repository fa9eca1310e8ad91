using CvMpFast.Data;
using CvMpFast.Glm;
using CvMpFast.Inference;
using CvMpFast.Preprocessing;
using CvMpFast.Runtime;

namespace CvMpFast;

/// <summary>Adds up what the stages of a <see cref="Pipeline{T}"/> hold, for the estimate of its memory.</summary>
internal sealed class MemoryModel<T>(
    RunImages[][] runs, RunDesign[] designs, List<Contrast> contrasts, FitGeometry geometry, ResolvedSettings settings)
    where T : unmanaged, ILanes<T>
{
    /// <summary>The floats that a voxel takes in the odds and ends of all stages.</summary>
    private const int SundryFloats = 64;

    /// <summary>A finished run keeps its layout, baselines and checks, and leaves some garbage.</summary>
    private const int FloatsOfAFinishedRun = 32;

    /// <summary>The brightness, the masks and the mask indices have an entry for each voxel of the grid.</summary>
    private const long BytesPerGridVoxel = 32;

    /// <summary>Beside its voxels, a scan takes the shams and drift, and each slice's field.</summary>
    private const long BytesPerScan = 12_000, BytesPerSliceAndScan = 600;

    private const int UsualNoiseOrder = 2;

    /// <summary>What each run but the last keeps for each voxel while later ones are fitted.</summary>
    private readonly long[] _floatsWhenFinished = [.. designs.SkipLast(1)
        .Select(design => FilteredSeriesStage<T>.KeptFloats(design, geometry, settings) + FloatsOfAFinishedRun)];

    public MemoryNeeds Needs(int run, RunDesign design)
    {
        long series = runs[run][0].FloatsPerVoxel;
        long saved = settings.Given.SaveCorrected ? runs.Take(run + 1).Sum(one => one[0].FloatsPerVoxel) : 0;
        saved += settings.Components * designs.Take(run + 1).Sum(one => EstimatePlan.Of(one, settings.Given).Count);
        long earlier = _floatsWhenFinished.Take(run).Sum();
        long packed = runs.Take(run).Sum(one => one[0].FloatsPerVoxel);
        long coefficients = settings.UsesPhase ? design.Magnitude.Count : design.Magnitude.TaskCount;
        long fit = coefficients + (series / LaneBytes.PerWord)
            + EvidenceStage<T>.FloatsPerVoxel(contrasts, runs.Length, settings);
        return new(
            KeptFloats: (series * Math.Min(runs[run].Length, 2)) + saved + earlier + (packed / LaneBytes.PerWord)
                + SundryFloats,
            KeptBytes: (BytesPerGridVoxel * geometry.Grid.Voxels) + designs.Take(run + 1).Sum(TaskBytes)
                + (design.Times.Count * (BytesPerScan + (BytesPerSliceAndScan * geometry.Slices))),
            FittingFloats: FilteredSeriesStage<T>.KeptFloats(design, geometry, settings)
                + Math.Max(FilteredSeriesStage<T>.PassingFloats(design, geometry, settings), fit),
            FittingBytes: BytesInLanes(design));
    }

    /// <summary>The corrections may have widened the design, or have given the phase one of its own.</summary>
    public void Revise(int run, CorrectedRun corrected, FitContext context)
    {
        long bytes = Needs(run, corrected.Design).Peak(corrected.Store.Layout.StoreSize, readingBytes: 0);
        context.MemoryEstimate = Math.Max(context.MemoryEstimate, MemoryBudget.ProcessBytes + bytes);
    }

    private static long Matrices(RunDesign design) =>
        (design.SliceTimes?.Distinct().Count() ?? 1) * (design.Phase == design.Magnitude ? 1 : 2);

    /// <summary>Each slice time's task columns, their orthonormal form, and a copy that made it.</summary>
    private static long TaskBytes(RunDesign design) =>
        Matrices(design) * 3 * sizeof(double) * design.Magnitude.TaskCount * design.Times.Count;

    /// <summary>Each slice time's Q and Q', its products at each lag, and the terms of Q'WQ.</summary>
    private long BytesInLanes(RunDesign design)
    {
        long columns = design.Phase.Count;
        long lags = 1 + (settings.IsNoiseAutomatic ? UsualNoiseOrder : settings.NoiseOrder);
        long floats = (2 * columns * design.Times.Count) + (columns * columns * lags * (lags + 1) / 4);
        return Matrices(design) * ((sizeof(float) * floats) + (sizeof(double) * lags * columns * columns));
    }
}
