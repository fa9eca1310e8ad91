namespace CvMpFast.Evidence;

/// <summary>One component of a voxel through time, without baseline, drift and confounds.</summary>
/// <param name="Measured">The data: a share of the baseline, or radians.</param>
/// <param name="Fitted">The task's least-squares fit to them.</param>
internal sealed record Course(float[] Measured, float[] Fitted);

/// <summary>The time series of one of a contrast's strongest voxels, kept for the report when the rest are freed.</summary>
/// <param name="Contrast">The contrast's index.</param>
/// <param name="Voxel">The voxel.</param>
/// <param name="Components">The magnitude, then the phase if there is one.</param>
internal sealed record PeakSeries(int Contrast, int Voxel, Course[] Components)
{
    private const int PeaksPerPart = 3;
    private const int LeastDistance = 7;

    /// <summary>The indices of the strongest candidates that are well apart.</summary>
    public static List<int> Strongest(Grid grid, IEnumerable<(int Index, int Voxel, float Strength)> candidates)
    {
        var chosen = new List<(int Index, (int X, int Y, int Z) Place)>();
        foreach (var (index, voxel, _) in candidates.Where(c => c.Strength > 0).OrderByDescending(c => c.Strength).TakeWhile(_ => chosen.Count < PeaksPerPart))
        {
            var (x, y, z) = grid.PositionOf(voxel);
            if (chosen.All(other => Math.Abs(other.Place.X - x) + Math.Abs(other.Place.Y - y) + Math.Abs(other.Place.Z - z) >= LeastDistance))
            {
                chosen.Add((index, (x, y, z)));
            }
        }

        return [.. chosen.Select(peak => peak.Index)];
    }
}
