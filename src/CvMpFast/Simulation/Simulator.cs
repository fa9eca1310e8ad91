using CvMpFast.Runtime;

namespace CvMpFast.Simulation;

/// <summary>A simulated run and its truth. The arrays have x fastest and time slowest.</summary>
internal sealed record SimulatedRun(Scenario Scenario, float[] Real, float[] Imaginary, double[] Regressor, Truth Truth)
{
    public Run ToRun() => new()
    {
        Real = ImageSeries.From(Scenario.Grid, Real, ArrayOrder.Fortran),
        Imaginary = ImageSeries.From(Scenario.Grid, Imaginary, ArrayOrder.Fortran),
        Regressor = Regressor,
        RepetitionTime = 1,
    };
}

internal sealed record Truth(float[] MagnitudeSlope, float[] PhaseSlope)
{
    /// <summary>0 nothing, 1 magnitude, 2 phase, 3 both.</summary>
    public byte[] Kinds =>
        [.. MagnitudeSlope.Select((slope, voxel) => (byte)((slope != 0 ? 1 : 0) | (PhaseSlope[voxel] != 0 ? 2 : 0)))];
}

/// <summary>Makes data as the paper does: y = (β0 + xβ1) · exp(i(γ0 + xγ1)) + complex Gaussian noise.</summary>
internal readonly record struct Simulator(Scenario Scenario) : ILaneWork<SimulatedRun>
{
    private const int PlacingTries = 10_000;

    public static SimulatedRun Simulate(Scenario scenario) => VectorWidth.Run<SimulatedRun, Simulator>(new(scenario));

    public SimulatedRun Run<T>()
        where T : unmanaged, ILanes<T>
    {
        var s = Scenario;
        s.Check();
        using var arena = new Arena();
        int voxels = s.Grid.Voxels, padded = Block.Pad(voxels);
        var truth = DrawTruth(new LaneRandom<T>(arena, (ulong)s.Seed, ulong.MaxValue));
        var random = new LaneRandom<T>(arena, (ulong)s.Seed, ulong.MaxValue - 1, (ulong)s.Kind);
        var run = new SimulatedRun(
            s,
            new float[voxels * s.Scans],
            new float[voxels * s.Scans],
            NeuRosim.Regressor(s.Scans, s.BlockScans),
            truth);
        LaneBuffer<float> fresh = arena.Take<float>(2 * padded), noise = arena.Take<float>(2 * padded);
        var resting = Math.SinCos(s.BaselinePhase);
        for (int t = 0; t < s.Scans; t++)
        {
            random.FillNormal(fresh.As<T>(), 2 * padded / T.Count);
            float kept = t == 0 ? 0 : (float)s.Autocorrelation, added = (float)s.Noise * MathF.Sqrt(1 - (kept * kept));
            for (int v = 0; v < voxels; v++)
            {
                double size = s.Baseline + (run.Regressor[t] * truth.MagnitudeSlope[v]);
                var (sine, cosine) = truth.PhaseSlope[v] == 0
                    ? resting
                    : Math.SinCos(s.BaselinePhase + (run.Regressor[t] * truth.PhaseSlope[v]));
                noise[v] = (kept * noise[v]) + (added * fresh[v]);
                noise[padded + v] = (kept * noise[padded + v]) + (added * fresh[padded + v]);
                run.Real[(t * voxels) + v] = (float)((size * cosine) + noise[v]);
                run.Imaginary[(t * voxels) + v] = (float)((size * sine) + noise[padded + v]);
            }
        }

        return run;
    }

    private Truth DrawTruth<T>(LaneRandom<T> random)
        where T : unmanaged, ILanes<T>
    {
        var s = Scenario;
        var truth = new Truth(new float[s.Grid.Voxels], new float[s.Grid.Voxels]);
        foreach (var (region, kind) in s.Kind == ScenarioKind.Single ? SingleRegions() : RandomRegions(random))
        {
            foreach (var (voxel, strength) in region.On(s.Grid))
            {
                truth.MagnitudeSlope[voxel] = kind == ScenarioKind.Phase
                    ? 0
                    : (float)(strength * s.ContrastToNoise * s.Noise);
                truth.PhaseSlope[voxel] = kind == ScenarioKind.Mag ? 0 : (float)(strength * s.PhaseChange);
            }
        }

        return truth;
    }

    /// <summary>
    /// The paper gives the radii and decays but not the centres. On another grid the regions keep their proportions.
    /// </summary>
    private List<(Region, ScenarioKind)> SingleRegions()
    {
        var grid = Scenario.Grid;
        int radius = Math.Max(0, (6 * Math.Min(grid.X, grid.Y) / 50) - 1);
        return [(At(14, 14, true, 0.05), ScenarioKind.Mag), (At(14, 34, true, 0.05), ScenarioKind.Phase),
            (At(34, 24, false, 0.15), ScenarioKind.Both)];

        Region At(int x, int y, bool isSphere, double decay) =>
            new((x * grid.X / 50, y * grid.Y / 50, grid.Z / 2), radius, isSphere, decay);
    }

    /// <summary>
    /// Spheres and cubes of radius 2 to 6 and decay 0 to 0.3, which do not overlap, nor leave the grid where it is wide
    /// enough.
    /// </summary>
    private List<(Region, ScenarioKind)> RandomRegions<T>(LaneRandom<T> random)
        where T : unmanaged, ILanes<T>
    {
        var grid = Scenario.Grid;
        var regions = new List<(Region, ScenarioKind)>();
        var taken = new HashSet<int>();
        int largest = Math.Clamp((Math.Min(grid.X, grid.Y) / 4) - 1, 0, 6);
        for (int failures = 0; regions.Count < Scenario.Regions; failures++)
        {
            int radius = Between(Math.Min(2, largest), largest);
            var region = new Region(
                (Centre(grid.X, radius), Centre(grid.Y, radius), Centre(grid.Z, radius)),
                radius,
                random.NextUniform() < 0.5,
                0.3 * random.NextUniform());
            int[] voxels = [.. region.On(grid).Select(entry => entry.Voxel)];
            if (!taken.Overlaps(voxels))
            {
                taken.UnionWith(voxels);
                regions.Add((region, Scenario.Kind));
                failures = 0;
            }
            else if (failures > PlacingTries)
            {
                throw new InputException(
                    Invariant($"{Scenario.Regions} regions do not fit in {grid} voxels. ")
                    + "Give a larger --size or fewer --regions.");
            }
        }

        return regions;

        int Between(int low, int high) => Math.Min(high, low + (int)(random.NextUniform() * (high - low + 1)));
        int Centre(int length, int radius) =>
            length > 2 * (radius + 1) ? Between(radius + 1, length - radius - 2) : length / 2;
    }
}
