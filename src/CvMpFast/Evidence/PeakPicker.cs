using CvMpFast.Design;
using CvMpFast.Evidence.Fit;
using CvMpFast.Voxels;

namespace CvMpFast.Evidence;

/// <summary>Rebuilds the strongest voxels' time series from their residuals and the task's coefficients.</summary>
internal static class PeakPicker
{
    public static PeakSeries[] Pick(VoxelStore store, RunDesign design, FirstFit[] fits, ContrastResult[]?[] contrasts)
    {
        var peaks = new List<PeakSeries>();
        foreach (var (contrast, components) in contrasts.Index())
        {
            foreach (int slot in (components ?? []).SelectMany(result => Strongest(store, result.Rows)).Distinct())
            {
                var slice = design.ForSlice(Array.Find(store.Layout.Chunks, chunk => slot < chunk.EndSlot).Slice);
                Course[] courses = [.. fits.Select((fit, i) => Rebuild(store.SeriesOf(slot, i), slice[i], fit, slot))];
                peaks.Add(new(contrast, store.Layout.Voxels[slot], courses));
            }
        }

        return [.. peaks];
    }

    private static List<int> Strongest(VoxelStore store, Estimates[] rows) =>
        PeakSeries.Strongest(store.Layout.Grid, store.Layout.Chunks.Select(chunk => Best(store, chunk, rows)));

    /// <summary>The slot of a chunk with the largest Σ t².</summary>
    private static (int Slot, int Voxel, float Strength) Best(VoxelStore store, Chunk chunk, Estimates[] rows)
    {
        var best = 0;
        var strength = 0f;
        for (int slot = chunk.FirstSlot; slot < chunk.EndSlot; slot++)
        {
            float squaredT = 0;
            foreach (var row in rows)
            {
                float t = row.StudentT(slot);
                squaredT += t * t;
            }

            if (squaredT > strength && store.IsAnalysed[slot])
            {
                best = slot;
                strength = squaredT;
            }
        }

        return (best, store.Layout.Voxels[best], strength);
    }

    private static Course Rebuild(float[] residuals, DesignMatrix design, FirstFit fit, int slot)
    {
        var fitted = new double[design.Scans];
        for (int j = design.FirstTask; j < design.Count; j++)
        {
            Numbers.AddScaled(fitted, design.Basis[j], fit.Coefficients[j - fit.FirstKept][slot]);
        }

        var course = new Course(residuals, Array.ConvertAll(fitted, value => (float)value));
        for (int t = 0; t < fitted.Length; t++)
        {
            course.Measured[t] += course.Fitted[t];
        }

        return course;
    }
}
