using System.Numerics;
using CvMpFast.Glm;
using CvMpFast.Simulation;
using MathNet.Numerics.Distributions;

namespace CvMpFast.Tests;

/// <summary>Test data in double precision, made without the product's generator.</summary>
internal sealed record Synthetic(Grid Grid, int Scans, Complex[] Values)
{
    /// <summary>Short chains, for tests of the voxels' own estimates.</summary>
    public static FitSettings Quick { get; } = new()
    {
        Iterations = 40,
        MaxMcse = 0,
        Masking = Masking.None,
        Threads = 1
    };

    public static FitSettings Plain { get; } = Quick with
    {
        HighPass = 0,
        NoiseOrder = 0,
        FieldCorrection = FieldCorrection.Off
    };

    public double[] Regressor { get; init; } = Blocks(Scans);

    public static double[] Blocks(int scans) => NeuRosim.Regressor(scans, 20);

    public static double Gauss(Random random) => Normal.Sample(random, 0, 1);

    /// <summary>
    /// The clean signal from voxel, scan and regressor, plus complex AR noise with innovations of this sd.
    /// </summary>
    public static Synthetic Of(
        Grid grid,
        int scans,
        double noise,
        int seed,
        Func<int,
        int,
        double,
        Complex> clean,
        params double[] autoregression)
    {
        var (random, x, values) = (new Random(seed), Blocks(scans), new Complex[grid.Voxels * scans]);
        for (int v = 0; v < grid.Voxels; v++)
        {
            var past = new Complex[autoregression.Length + 1];
            for (int t = autoregression.Length == 0 ? 0 : -50; t < scans; t++)
            {
                Array.Copy(past, 0, past, 1, autoregression.Length);
                past[0] = new Complex(Gauss(random), Gauss(random)) * noise;
                for (int lag = 1; lag < past.Length; lag++)
                {
                    past[0] += autoregression[lag - 1] * past[lag];
                }

                if (t >= 0)
                {
                    values[(v * scans) + t] = clean(v, t, x[t]) + past[0];
                }
            }
        }

        return new(grid, scans, values);
    }

    public static Complex Polar(double magnitude, double phase) => Complex.FromPolarCoordinates(magnitude, phase);

    public Complex[] Series(int voxel) => Values[(voxel * Scans)..((voxel + 1) * Scans)];

    public Synthetic Map(Func<Complex, Complex> change) =>
        this with { Values = Array.ConvertAll(Values, value => change(value)) };

    public Run ToRun() => new()
    {
        Complex = ImageSeries.From(
            Grid,
            Enumerable.Range(0, Values.Length).Select(i => Values[(i % Grid.Voxels * Scans) + (i / Grid.Voxels)])
                .ToArray(),
            ArrayOrder.Fortran),
        Regressor = Regressor,
        RepetitionTime = 1,
    };

    public FitResult Fit(FitSettings settings) => Activation.Fit([ToRun()], settings);
}
