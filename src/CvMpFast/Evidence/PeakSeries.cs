namespace CvMpFast.Evidence;

/// <summary>One component of a voxel through time, without baseline, drift and confounds.</summary>
/// <param name="Measured">The data: a share of the baseline, or radians.</param>
/// <param name="Fitted">The task's least-squares fit to them.</param>
internal sealed record Course(float[] Measured, float[] Fitted);

/// <summary>The time series of one of a contrast's strongest voxels, which is kept for the report.</summary>
/// <param name="Contrast">The contrast's index.</param>
/// <param name="Voxel">The voxel.</param>
/// <param name="Components">The magnitude, then the phase if there is one.</param>
internal sealed record PeakSeries(int Contrast, int Voxel, Course[] Components)
{
    private const int PeaksPerPart = 3;

    /// <summary>In steps along the axes. Nearer peaks would likely be of one region.</summary>
    private const int LeastDistance = 7;

    /// <summary>The indices of the strongest candidates that are well apart.</summary>
    public static List<int> Strongest(Grid grid, IEnumerable<(int Index, int Voxel, float Strength)> candidates)
    {
        var chosen = new List<(int Index, (int X, int Y, int Z) Place)>();
        var strongestFirst = candidates.Where(c => c.Strength > 0).OrderByDescending(c => c.Strength);
        foreach (var (index, voxel, _) in strongestFirst.TakeWhile(_ => chosen.Count < PeaksPerPart))
        {
            var place = grid.PositionOf(voxel);
            if (chosen.All(other => Distance(other.Place, place) >= LeastDistance))
            {
                chosen.Add((index, place));
            }
        }

        return [.. chosen.Select(peak => peak.Index)];
    }

    private static int Distance((int X, int Y, int Z) a, (int X, int Y, int Z) b) =>
        Math.Abs(a.X - b.X) + Math.Abs(a.Y - b.Y) + Math.Abs(a.Z - b.Z);
}
