using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Preprocessing;

/// <summary>
/// A slice as cells of up to 3×3 voxels, each with the weighted mean of its voxels. Weak activation shows in a cell
/// when it does not in one voxel.
/// </summary>
/// <param name="Weights">Each cell's precision.</param>
/// <param name="Terms">Each of the <see cref="FieldTerms"/> in each cell.</param>
/// <param name="Series">Each cell's angles through time, times the root of its precision.</param>
internal sealed record SliceCells(double[] Weights, double[][] Terms, double[][] Series)
{
    private const int WidestSide = 3;

    public static SliceCells Of<T>(VoxelStore store, SliceField slice, SliceAngles<T> angles)
        where T : unmanaged, ILanes<T>
    {
        int side = (int)Math.Clamp(Math.Sqrt(slice.Voxels / (slice.Terms * FieldTerms.VoxelsPerTerm)), 1, WidestSide);
        int first = angles.FirstVector * T.Count;
        var roots = angles.RootWeights.Floats;
        int[][] cells =
        [
            .. SliceField.Members(store, slice.Index)
                .GroupBy(voxel => (voxel.Across / side, voxel.Down / side), voxel => voxel.Slot - first)
                .Select(cell => cell.ToArray()),
        ];
        double[] weights = Array.ConvertAll(cells, cell => cell.Sum(at => (double)roots[at] * roots[at]));
        double[][] terms = [.. Enumerable.Range(0, FieldTerms.Count).Select(j => Means(slice.Term(j).From(first)))];
        double[][] series = Array.ConvertAll(cells, _ => new double[angles.Scans]);
        double[] scales = Array.ConvertAll(weights, weight => 1 / Math.Sqrt(weight));
        for (int t = 0; t < angles.Scans; t++)
        {
            var row = angles[t].Floats;
            for (int cell = 0; cell < cells.Length; cell++)
            {
                series[cell][t] = Sum(cells[cell], row, roots) * scales[cell];
            }
        }

        return new(weights, terms, series);

        double[] Means(LaneBuffer<float> values) =>
            [.. cells.Select((cell, i) => cell.Sum(at => (double)roots[at] * roots[at] * values[at]) / weights[i])];
    }

    /// <summary>Each cell's coefficient on a course of unit length, in radians.</summary>
    public double[] Along(double[] course) =>
        [.. Series.Select((series, cell) => Numbers.Dot(series, course) / Math.Sqrt(Weights[cell]))];

    private static double Sum(int[] cell, LaneBuffer<float> row, LaneBuffer<float> roots)
    {
        double sum = 0;
        foreach (int at in cell)
        {
            sum += row[at] * roots[at];
        }

        return sum;
    }
}
