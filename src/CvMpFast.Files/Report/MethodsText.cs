namespace CvMpFast.Files.Report;

/// <summary>A paragraph for a paper's methods section, true of one fit.</summary>
internal static class MethodsText
{
    public const string Citation =
        "Wang Z, Rowe DB, Li X, Brown DA. A fully Bayesian approach for comprehensive mapping of magnitude and phase brain activation in complex-valued fMRI data.";

    public static string Of(FitResult result)
    {
        var s = result.Settings;
        var design = result.Runs[0].Design.Magnitude;
        var nuisance = design.Columns[1..design.FirstTask].Select(column => column.Name).ToLookup(name => name.StartsWith("drift_", StringComparison.Ordinal));
        string model = s.Model switch
        {
            Model.MagnitudePhase => "the complex-valued magnitude and phase model (CV-M&P)",
            Model.MagnitudeOnly => "the magnitude-only model (MO)",
            _ => "the complex-valued real and imaginary model (CV-R&I)",
        };
        string hrf = s.Hrf switch { Hrf.Spm => "SPM's", Hrf.Glover => "Glover's", _ => "neuRosim's" };
        string?[] sentences =
        [
            $"Task activation was mapped with CvMpFast {Activation.Version}, using {model} as described by Wang, Rowe, Li and Brown.",
            s.DropFirst + s.DropLast > 0 ? Invariant($"The first {s.DropFirst} and the last {s.DropLast} scans of each run were discarded.") : null,
            result.Runs[0].Design.IsFromEvents ? $"Events were convolved with {hrf} double-gamma haemodynamic response." : "The task was modelled by a given regressor.",
            nuisance[true].Any() ? Invariant($"Drift below {s.HighPass} Hz was modelled by cosines.") : null,
            nuisance[false].Any() ? $"The confounds were {FitLog.Some(nuisance[false], 30)}." : null,
            result.Runs.Any(run => run.Checks.Field?.Corrected > 0) ? "Field changes were removed from the phase with a robust second-order polynomial in each slice and scan." : null,
            s.NoiseOrder > 0 ? Invariant($"Noise was modelled as AR({s.NoiseOrder}), with bias-corrected coefficients pooled over neighbouring voxels.") : "Noise was taken as white.",
            result.Runs.Count > 1 ? Invariant($"The {result.Runs.Count} runs were fitted separately and combined by their precisions.") : null,
            s.Method == Method.Paper
                ? "The posterior was sampled with the published algorithm."
                : "Unlike in the published algorithm, each voxel's effect was integrated out into a Bayes factor under a mixture of moment priors, and the spatial field was sampled by Hamiltonian Monte Carlo.",
            Invariant($"Activation had a sparse spatial probit (sSGLMM) prior with {s.BasisSize} basis functions in each of {result.Contrasts[0].Parts[0].Chains.Length} parcels and a prior probability of {s.PriorProbability}")
                + (s.PhasePriorProbability is { } phase && phase != s.PriorProbability ? Invariant($" ({phase} for the phase).") : "."),
            Invariant($"Chains ran for {s.Iterations} sweeps, of which {s.BurnIn} were burn-in")
                + (s.MaxMcse > 0 ? Invariant($", and on until every Monte Carlo standard error was below {s.MaxMcse} or {s.MaxIterations} sweeps were reached.") : "."),
            s.FalseDiscoveryRate is { } rate
                ? Invariant($"Each map was thresholded at a Bayesian false discovery rate of {rate}.")
                : Invariant($"Voxels with a posterior probability above {s.Threshold} were called active."),
        ];
        return string.Join(' ', sentences.OfType<string>());
    }
}
