using CvMpFast.Glm;

namespace CvMpFast.Simulation;

/// <summary>
/// An active sphere or cube as the R package neuRosim draws it, in 2-D or 3-D. It reaches one voxel beyond its radius,
/// and the decay is how fast its strength falls from 1 towards ½.
/// </summary>
internal sealed record Region((int X, int Y, int Z) Centre, int Radius, bool IsSphere, double Decay)
{
    private int Reach => Radius + 1;

    /// <summary>The region's voxels within the grid, and the strength of each.</summary>
    public IEnumerable<(int Voxel, double Strength)> On(Grid grid) =>
        from z in Span(Centre.Z, grid.Z)
        from y in Span(Centre.Y, grid.Y)
        from x in Span(Centre.X, grid.X)
        let squared = Math.Pow(x - Centre.X, 2) + Math.Pow(y - Centre.Y, 2) + Math.Pow(z - Centre.Z, 2)
        where !IsSphere || squared <= Reach * Reach
        select (grid.IndexOf(x, y, z), (1 + Math.Exp(-Decay * squared)) / 2);

    private IEnumerable<int> Span(int middle, int length) =>
        Enumerable.Range(middle - Reach, (2 * Reach) + 1).Where(i => i >= 0 && i < length);
}

/// <summary>The paper's regressor, as neuRosim computes it.</summary>
internal static class NeuRosim
{
    private const int StepsPerSecond = 10;

    /// <summary>The response is below 1e-30 from here on.</summary>
    private const int ResponseSeconds = 120;

    /// <summary>Task and rest in turn, for <paramref name="block"/> scans each.</summary>
    public static double[] Regressor(int scans, int block) =>
        Regressor(scans, Enumerable.Range(0, scans).Where(scan => scan % (2 * block) == 0), block);

    /// <summary>
    /// Blocks at a TR of 1 s, convolved circularly with the double gamma on a grid of 0.1 s, with a peak of 1.
    /// </summary>
    public static double[] Regressor(int scans, IEnumerable<int> onsets, int duration)
    {
        int steps = scans * StepsPerSecond;
        var isOn = new bool[steps];
        foreach (int onset in onsets)
        {
            int last = Math.Min((onset + duration) * StepsPerSecond, steps);
            for (int step = Math.Max(onset * StepsPerSecond, 1); step <= last; step++)
            {
                isOn[step - 1] = true;
            }
        }

        int length = Math.Min(steps, ResponseSeconds * StepsPerSecond);
        double[] response = [.. Enumerable.Range(1, length)
            .Select(step => Response.NeuRosim((double)step / StepsPerSecond))];
        var fine = new double[steps + length];
        for (int step = 0; step < steps; step++)
        {
            if (isOn[step])
            {
                Numbers.AddScaled(fine.AsSpan(step + 1, length), response, 1);
            }
        }

        Numbers.AddScaled(fine.AsSpan(0, length), fine.AsSpan(steps), 1);
        double peak = fine.Take(steps).Max();
        return [.. Enumerable.Range(0, scans).Select(scan => fine[scan * StepsPerSecond] / peak)];
    }
}
