using CvMpFast.Correction;
using CvMpFast.Design;
using CvMpFast.Scheduling;
using CvMpFast.Settings;
using CvMpFast.Simd;
using CvMpFast.Voxels;

namespace CvMpFast.Evidence;

/// <summary>
/// Takes a corrected run to estimates and standard errors, in two passes over the voxels. Ordinary least squares gives
/// the residuals. Their autocorrelation, pooled over neighbours, then gives the noise for a prewhitened fit.
/// </summary>
internal sealed class VoxelFitter<T>(VoxelStore store, RunDesign design, ResolvedSettings settings, FitContext context)
    where T : unmanaged, ILanes<T>
{
    private readonly Chunk[] _chunks = store.Layout.Chunks;

    public RunEvidence Fit(IReadOnlyList<Contrast> contrasts, string name, FieldSummary? field)
    {
        using var arena = new Arena();
        using var lanes = new PerDesign<LaneDesign>((memory, matrix) => new(memory, matrix));
        ContrastChecks.RequireEstimable(contrasts, design, context.Log);

        context.Begin("voxels");
        FirstFit[] fits = EmptyFits();
        var baselines = BaselineMaps.Unwritten(store.Layout.Slots, settings.UsesPhase);
        NeighbourPool? pool = null;
        int[] voxels = [];
        context.ForEach(_chunks.Length + 1, item =>
        {
            if (item == 0)
            {
                (pool, voxels) = (new NeighbourPool(arena, store), store.AnalysedVoxels());
            }
            else
            {
                FitLeastSquares(_chunks[item - 1], lanes, fits);
                baselines.Write<T>(_chunks[item - 1], store, fits);
            }
        }, isWholeStage: true);

        context.Begin("noise");
        using var whitened = new WhitenedPass<T>(store, design, lanes, fits, pool!, settings, contrasts);
        whitened.Run(context);

        var peaks = PeakPicker.Pick(store, design, fits, whitened.Estimates);
        var checks = RunChecks.Of(store, fits, whitened.LagOne, field, peaks);
        checks.Describe(name, context.Log);
        return new(design, voxels, whitened.Estimates, baselines, checks);
    }

    /// <summary>The phase's fit needs the whole fitted magnitude, so that keeps all of its coefficients.</summary>
    private FirstFit[] EmptyFits()
    {
        var magnitude = new FirstFit(store, design.Magnitude, settings.NoiseOrder, keepsNuisance: settings.UsesPhase);
        return settings.UsesPhase
            ? [magnitude, new(store, design.Phase, settings.NoiseOrder, keepsNuisance: false)]
            : [magnitude];
    }

    private void FitLeastSquares(Chunk chunk, PerDesign<LaneDesign> lanes, FirstFit[] fits)
    {
        using var arena = new Arena();
        var slice = design.ForSlice(chunk.Slice);
        var fit = new LeastSquaresFit<T>(arena, store, [lanes[slice.Magnitude], lanes[slice.Phase]], fits);
        for (int vector = chunk.FirstVector<T>(); vector < chunk.EndVector<T>(); vector++)
        {
            fit.Fit(settings.Model, vector);
        }
    }
}
