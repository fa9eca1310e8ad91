using System.Text;
using CvMpFast.Files.Formats;
using CvMpFast.Files.Output;
using CvMpFast.Files.Report;
using CvMpFast.Files.Subject;
using CvMpFast.Simulation;

namespace CvMpFast.Files.Simulation;

internal static class SimulationFiles
{
    public const string MagnitudeTruth = "true_beta1.nii", PhaseTruth = "true_gamma1.nii";

    private static readonly double[] Affine = [3, 0, 0, 0, 0, 3, 0, 0, 0, 0, 3, 0];

    public static SimulatedRun Simulate(Scenario scenario, OutputOptions output, CancellationToken cancellation)
    {
        var folder = new OutputFolder(output.Folder, output.Overwrite, "simulation.json");
        folder.Check();
        var run = Simulator.Simulate(scenario);
        var keys = FitRecord.Settings(ScenarioCatalog.All, scenario).Append(("seed", scenario.Seed));
        var record = FitRecord.Head(("scenario", Json.Map(keys)));
        string regressor = string.Concat(run.Regressor.Select(value => Invariant($"{value}\n")));
        OutputFile[] files =
        [
            Image<float>("real.nii", run.Real, run),
            Image<float>("imag.nii", run.Imaginary, run),
            new("regressor.txt", () => Encoding.ASCII.GetBytes(regressor)),
            .. TruthFiles(run),
        ];
        folder.Write(files, () => record, [], threads: 1, cancellation);
        return run;
    }

    /// <summary>Simulates and fits the paper's single data set, and saves the fit beside the truth.</summary>
    public static (SubjectFit Fit, Truth Truth) Demo(long seed, OutputOptions output, CancellationToken cancellation)
    {
        output.Check();
        var run = Simulator.Simulate(new() { Seed = seed });
        var result = Activation.Fit([run.ToRun()], new() { Seed = seed }, cancellation: cancellation);
        var fit = SubjectFit.OfArrays(result, Affine);
        var files = new ResultFiles(fit);
        files.ExtraFiles.AddRange(TruthFiles(run));
        files.ExtraFiles.Add(new("demo.png", () => PanelSheet.TruthBesideEstimate(run.Truth, result.Contrasts[0])));
        files.Save(output, cancellation);
        return (fit, run.Truth);
    }

    private static OutputFile[] TruthFiles(SimulatedRun run) =>
    [
        Image<float>(MagnitudeTruth, run.Truth.MagnitudeSlope, run),
        Image<float>(PhaseTruth, run.Truth.PhaseSlope, run),
        Image<byte>("true_dseg.nii", run.Truth.Kinds, run),
    ];

    private static OutputFile Image<TValue>(string name, TValue[] values, SimulatedRun run)
        where TValue : unmanaged
    {
        var space = ImageSpace.Of(run.Scenario.Grid, Affine);
        return new(name, () => NiftiWriter.Of<TValue>(values, space, "CvMpFast simulation"));
    }
}
