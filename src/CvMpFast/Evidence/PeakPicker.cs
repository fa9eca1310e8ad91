using CvMpFast.Simd;
using CvMpFast.Voxels;

namespace CvMpFast.Evidence;

/// <summary>Rebuilds the strongest voxels' time series from the residuals in the store and the task's coefficients.</summary>
internal static unsafe class PeakPicker
{
    public static PeakSeries[] Pick(VoxelStore store, FirstFit[] fits, Estimates[]?[] contrasts) =>
    [
        .. contrasts.SelectMany((parts, contrast) => (parts ?? [])
            .SelectMany(part => PeakSeries.Strongest(store.Layout.Grid, store.Layout.Chunks.Select(chunk => Best(store, chunk, part))))
            .Distinct()
            .Select(slot => new PeakSeries(contrast, store.Layout.Voxels[slot], [.. fits.Select((fit, part) => Rebuild(store, fit, part, slot))]))),
    ];

    private static (int Slot, int Voxel, float Strength) Best(VoxelStore store, Chunk chunk, Estimates estimates)
    {
        var (best, strength, effects, errors) = (0, 0f, estimates.Effect, estimates.Error);
        for (int slot = chunk.FirstBlock * Block.Size; slot < chunk.EndBlock * Block.Size; slot++)
        {
            if (Math.Abs(effects[slot]) > strength * errors[slot] && store.IsAnalysed[slot])
            {
                (best, strength) = (slot, Math.Abs(effects[slot]) / errors[slot]);
            }
        }

        return (best, store.Layout.Voxels[best], strength);
    }

    private static Course Rebuild(VoxelStore store, FirstFit fit, int part, int slot)
    {
        var fitted = new double[store.Scans];
        for (int j = fit.Design.Matrix.FirstTask; j < fit.Design.Columns; j++)
        {
            Numbers.AddScaled(fitted, fit.Design.Matrix.Basis[j], fit.Coefficients[j - fit.FirstKept][slot]);
        }

        var course = new Course(store.SeriesOf(slot, part), Array.ConvertAll(fitted, value => (float)value));
        for (int t = 0; t < fitted.Length; t++)
        {
            course.Measured[t] += course.Fitted[t];
        }

        return course;
    }
}
