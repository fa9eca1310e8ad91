using CvMpFast.Data;
using CvMpFast.Glm;
using CvMpFast.Runtime;

namespace CvMpFast.Simulation;

/// <summary>
/// A simulated head's raw series for each echo, with x fastest and time slowest, and its pose in each scan. The truth
/// has the effects at the usual echo time, with the head at rest.
/// </summary>
internal sealed record SimulatedHead(
    HeadScenario Scenario, float[][] Magnitudes, float[][] Phases, Pose[] Poses, Truth Truth);

/// <summary>
/// Scans the <see cref="HeadPhantom"/>. Each slice is taken at its own time, of the head at that scan's pose. Breathing
/// and drift add a field that stays with the scanner, a nod changes the head's own, and thermal noise comes last.
/// </summary>
internal readonly record struct HeadSimulator(HeadScenario Scenario) : ILaneWork<SimulatedHead>
{
    private const double Signal = 1000, SignalToNoise = 60, Change = 0.02;

    /// <summary>T2*, in milliseconds.</summary>
    private const double Decay = 45;

    public static SimulatedHead Simulate(HeadScenario scenario) =>
        VectorWidth.Run<SimulatedHead, HeadSimulator>(new(scenario));

    public SimulatedHead Run<T>()
        where T : unmanaged, ILanes<T>
    {
        var s = Scenario;
        s.Check();
        using var arena = new Arena();
        var random = new LaneRandom<T>(arena, (ulong)s.Seed, ulong.MaxValue - 2);
        var frame = new VolumeFrame(new(s.Grid, s.VoxelSize));
        double[][] responses = Array.ConvertAll(s.SliceTimes, ResponseAt);
        var head = new SimulatedHead(s, Series(), Series(), Path(random, responses[0]), TruthOn(frame));
        var noise = arena.Take<float>(2 * s.Echoes * Block.Pad(s.Grid.X * s.Grid.Y));
        double breathRate = 0.24 + (0.06 * random.NextUniform());
        double[] sliceTimes = s.SliceTimes;
        for (int scan = 0; scan < s.Scans; scan++)
        {
            var toHead = head.Poses[scan].ToMap().Inverse() * frame.ToMillimetres;
            for (int slice = 0; slice < s.Grid.Z; slice++)
            {
                double seconds = (scan * HeadScenario.RepetitionTime) + sliceTimes[slice];
                double breath = 0.07 * Math.Sin((Math.Tau * breathRate * seconds) + (3 * Math.Sin(seconds / 11)));
                double drift = 1.5 * (1 - Math.Exp(-seconds / 250));
                random.FillNormal(noise.As<T>(), (int)noise.As<T>().Length);
                ScanSlice(head, (scan, slice), toHead, (responses[slice][scan], breath, drift), noise);
            }
        }

        return head;

        float[][] Series() => [.. s.EchoTimes.Select(_ => new float[s.Grid.Voxels * s.Scans])];
    }

    private static (double X, double Y, double Z) Position(AffineMap map, int i, int j, int k) =>
        (map.Apply(0, i, j, k), map.Apply(1, i, j, k), map.Apply(2, i, j, k));

    private double[] ResponseAt(double sliceTime)
    {
        var response = new double[Scenario.Scans];
        foreach (var block in Scenario.Events)
        {
            Response.Of(Hrf.Spm).Add(block, sliceTime, HeadScenario.RepetitionTime, response);
        }

        return response;
    }

    /// <summary>A slow wander with two jerks in it.</summary>
    private Pose[] Path<T>(LaneRandom<T> random, double[] response)
        where T : unmanaged, ILanes<T>
    {
        var s = Scenario;
        double[] sizes = [0.6, 0.9, 1.2, 0.014, 0.008, 0.008], wander = new double[Pose.Parameters];
        var poses = new Pose[s.Scans];
        for (int scan = 0; scan < s.Scans; scan++)
        {
            double step = scan == 0 ? 0 : scan == s.Scans / 4 || scan == 2 * s.Scans / 3 ? 0.3 : 0.03;
            for (int k = 0; k < wander.Length; k++)
            {
                wander[k] = (0.995 * wander[k]) + (step * s.Motion * sizes[k] * random.NextNormal());
            }

            double nod = s.NodWithTask * response[scan];
            poses[scan] = Pose.Of(k => s.Start[k] + wander[k] + (k == 3 ? nod : 0));
        }

        return poses;
    }

    /// <summary>A response that is under a tenth of its peak counts as none.</summary>
    private Truth TruthOn(VolumeFrame frame)
    {
        var truth = new Truth(new float[frame.Grid.Voxels], new float[frame.Grid.Voxels]);
        for (int voxel = 0; voxel < frame.Grid.Voxels; voxel++)
        {
            var (i, j, k) = frame.Grid.PositionOf(voxel);
            var (x, y, z) = Position(frame.ToMillimetres, i, j, k);
            double magnitude = HeadPhantom.MagnitudeResponse(x, y, z), phase = HeadPhantom.PhaseResponse(x, y, z);
            double rest = Signal * HeadPhantom.Tissue(x, y, z) * HeadPhantom.Anatomy(x, y, z);
            truth.MagnitudeSlope[voxel] = magnitude < 0.1 ? 0 : (float)(Scenario.Effect * Change * magnitude * rest);
            truth.PhaseSlope[voxel] = Math.Abs(phase) < 0.1 ? 0 : (float)(Scenario.Effect * Change * phase);
        }

        return truth;
    }

    private void ScanSlice(
        SimulatedHead head,
        (int Scan, int Slice) taken,
        AffineMap toHead,
        (double Response, double Breath, double Drift) now,
        LaneBuffer<float> noise)
    {
        var (scan, slice) = taken;
        var grid = Scenario.Grid;
        double[] times = Array.ConvertAll(Scenario.EchoTimes, time => time / HeadScenario.UsualEchoTime);
        double[] decays = Array.ConvertAll(times, time => Math.Exp((1 - time) * HeadScenario.UsualEchoTime / Decay));
        double change = Scenario.Effect * Change * now.Response;
        for (int j = 0, drawn = 0; j < grid.Y; j++)
        {
            for (int i = 0; i < grid.X; i++)
            {
                var (x, y, z) = Position(toHead, i, j, slice);
                double rest = Signal * HeadPhantom.Tissue(x, y, z), bold = 0, phase = 0;
                if (rest > 0)
                {
                    rest *= HeadPhantom.Anatomy(x, y, z);
                    bold = change * HeadPhantom.MagnitudeResponse(x, y, z);
                    phase = HeadPhantom.Phase(x, y, z) + (change * HeadPhantom.PhaseResponse(x, y, z))
                        + (head.Poses[scan].AboutX * HeadPhantom.FieldOfNod(x, y, z))
                        + (now.Breath * (1.4 - (0.8 * slice / grid.Z) + (0.3 * j / grid.Y)))
                        + (now.Drift * (1 + (0.2 * i / grid.X)));
                }

                int at = (scan * grid.Voxels) + grid.IndexOf(i, j, slice);
                for (int echo = 0; echo < times.Length; echo++)
                {
                    var (sine, cosine) = Math.SinCos(phase * times[echo]);
                    double size = rest * decays[echo] * (1 + (bold * times[echo]));
                    float real = (float)((size * cosine) + (noise[drawn++] * Signal / SignalToNoise));
                    float imaginary = (float)((size * sine) + (noise[drawn++] * Signal / SignalToNoise));
                    head.Magnitudes[echo][at] = MathF.Sqrt((real * real) + (imaginary * imaginary));
                    head.Phases[echo][at] = MathF.Atan2(imaginary, real);
                }
            }
        }
    }
}
