using CvMpFast.Data;
using CvMpFast.Files.Subject;
using CvMpFast.Glm;
using CvMpFast.Inference;
using CvMpFast.Registration;

namespace CvMpFast.Files.Report;

/// <summary>A paragraph for a paper's methods section. It tells just what one fit did.</summary>
internal static class MethodsText
{
    public const string Citation = "Wang Z, Rowe DB, Li X, Brown DA. A fully Bayesian approach for comprehensive "
        + "mapping of magnitude and phase brain activation in complex-valued fMRI data. arXiv:2401.06348 (2024). "
        + "doi:10.48550/arXiv.2401.06348.";

    private const int MostNamed = 30;

    public static string Of(SubjectFit fit) => string.Join(' ',
    [
        Opening(fit.Result.Settings),
        .. CorrectionsText.Of(fit),
        Invariant($"The analysis covered {fit.Result.Mask.Values.Length} voxels."),
        .. Designs(fit),
        .. ContrastText.Sentences(fit.Result),
        .. Posterior(fit.Result),
        Threshold(fit.Result),
        .. PeakTest(fit.Result),
        .. Veins(fit.Result),
        .. Registration(fit),
        .. AtlasSentences(ReportMaps.Of(fit)),
    ]);

    public static string[] AtlasSentences(ReportMaps maps) =>
        maps.Atlas is { } atlas ? [$"Regions were named from the atlas {Path.GetFileName(atlas.File.Path)}."] : [];

    private static string Opening(FitSettings settings)
    {
        string model = settings.Model switch
        {
            Model.MagnitudePhase => "the complex-valued magnitude and phase model (CV-M&P)",
            Model.MagnitudeOnly => "the magnitude-only model (MO)",
            _ => "the complex-valued real and imaginary model (CV-R&I)",
        };
        return $"Task activation was mapped with CvMpFast {Activation.Version}, using {model} "
            + "as described by Wang, Rowe, Li and Brown (2024).";
    }

    private static IEnumerable<string> Designs(SubjectFit fit)
    {
        var result = fit.Result;
        var settings = fit.Result.Settings;
        string author = settings.Hrf switch
        {
            Hrf.Spm or Hrf.SpmDerivative => "SPM's",
            Hrf.Glover or Hrf.GloverDerivative => "Glover's",
            _ => "neuRosim's",
        };
        string derivative = Response.HasDerivative(settings.Hrf) ? ", and with its time derivative" : "";
        var names = result.Runs.SelectMany(run => run.Design.Events ?? []).Select(one => one.Condition).Distinct();
        yield return result.Runs[0].Design.IsFromEvents
            ? $"Events ({Listing.Some([.. names.Order(StringComparer.Ordinal)], MostNamed)}) were convolved with "
                + $"{author} double-gamma haemodynamic response{derivative}."
            : result.Runs[0].Design.Conditions.Count > 1 ? "The conditions were modelled by given regressors."
            : "The task was modelled by a given regressor.";

        yield return NamedRun.Where(fit, run => run.Design.SliceTimes is not null) is { } timed
            ? $"Each slice had a design for its own acquisition time{timed}."
            : "All slices shared one design.";

        string[] columns = [.. result.Runs.SelectMany(run => run.Design.Magnitude.Columns).Select(c => c.Name)];
        string[] confounds = [.. result.Runs.SelectMany(run => run.Design.ConfoundNames).Intersect(columns)];
        if (columns.Except(confounds).Any(name => name.StartsWith("drift_", StringComparison.Ordinal)))
        {
            yield return Invariant($"Drift below {settings.HighPass} Hz was modelled by cosines.");
        }

        if (confounds.Length > 0)
        {
            yield return $"The confounds were {Listing.Some(confounds, MostNamed)}.";
        }

        yield return Noise(result);
        if (result.Runs.Count > 1)
        {
            yield return Invariant($"The {result.Runs.Count} runs were fitted separately ")
                + "and combined by their precisions.";
        }
    }

    private static string Noise(FitResult result)
    {
        int[] orders = [.. result.Runs.Select(run => run.Checks.NoiseOrder).Distinct().Order()];
        if (orders is [0])
        {
            return "Noise was taken as white.";
        }

        string models = Phrases.And(orders.Select(order => Invariant($"AR({order})")));
        string byRun = orders.Length > 1 ? " in different runs" : "";
        string choice = result.Settings.NoiseIsAutomatic ? "the order chosen from the data and " : "";
        return $"Noise was modelled as {models}{byRun}, with {choice}bias-corrected coefficients pooled over "
            + "neighbouring voxels.";
    }

    private static IEnumerable<string> Posterior(FitResult result)
    {
        var settings = result.Settings;
        yield return settings.Method == Method.Paper
            ? "The posterior was sampled with the published algorithm."
            : "Unlike in the published algorithm, each voxel's effect was integrated out into a Bayes factor under a "
                + "mixture of moment priors, and the spatial effect was sampled by Hamiltonian Monte Carlo.";

        int parcels = result.Contrasts[0].Parts[0].Chains.Length;
        string where = (settings.Parcels, settings.Method, parcels) switch
        {
            (_, _, 1) => "in one parcel",
            (null, Method.Collapsed, _) => "in each parcel, with parcels centred on the peaks of local evidence,",
            _ => Invariant($"in each of {parcels} parcels"),
        };
        bool phaseDiffers = settings.PhasePriorProbability is { } phase && phase != settings.PriorProbability;
        yield return Invariant($"Activation had a sparse spatial probit (sSGLMM) prior with {settings.BasisSize} ")
            + Invariant($"basis functions {where} and a prior probability of {settings.PriorProbability}")
            + (phaseDiffers ? Invariant($" ({settings.PhasePriorProbability} for the phase).") : ".");

        int missed = result.Contrasts.SelectMany(contrast => contrast.Parts).SelectMany(part => part.Chains).Distinct()
            .Count(chain => chain.LargestMcse > settings.MaxMcse);
        string stopped = missed > 0 ? $", at which {Phrases.Count(missed, "chain")} stopped short of that" : "";
        yield return settings.MaxMcse > 0
            ? Invariant($"Each chain ran until all its Monte Carlo standard errors were below {settings.MaxMcse}, ")
                + Invariant($"for at most {settings.MaxIterations} sweeps{stopped}.")
            : Invariant($"Chains ran for {settings.Iterations} sweeps, of which {settings.BurnIn} were burn-in.");
    }

    private static string Threshold(FitResult result)
    {
        bool hasShams = result.Contrasts[0].ShamStatistics is not null;
        return result.Settings.FalseDiscoveryRate is { } rate
            ? Invariant($"Each map was thresholded at a false discovery rate of {rate}, estimated from ")
                + "the posterior probabilities" + (hasShams ? " or from sham designs, whichever gave more." : ".")
            : Invariant($"Voxels with a posterior probability above {result.Settings.Threshold} were called active.");
    }

    private static IEnumerable<string> PeakTest(FitResult result)
    {
        int[] shams = [.. result.Contrasts.Select(contrast => contrast.ShamStatistics?.Length ?? 0).Order()];
        if (shams[0] == 0)
        {
            yield break;
        }

        var geometry = result.Contrasts[0].Kinds.Mask.Geometry;
        var widths = new SmoothingWidths(geometry);
        string unit = geometry.VoxelSize is null ? "voxels" : "mm";
        yield return "For the test alone, the standardised series were smoothed with Gaussians of "
            + $"{Widths(areHighPassed: true)} {unit} FWHM "
            + Invariant($"after subtracting their local mean ({widths.LocalMeanMillimetres:0.#} {unit}), ")
            + $"and of {Widths(areHighPassed: false)} {unit} without that.";

        string count = shams[0] == shams[^1] ? Invariant($"{shams[0]}") : Invariant($"{shams[0]} to {shams[^1]}");
        bool hasTwoParts = result.Contrasts[0].Parts.Length > 1;
        yield return $"For each contrast, {count} sham designs gave the null distribution of the highest peak over all "
            + $"widths{(hasTwoParts ? " and both parts" : "")}. Each was the contrast's regressor, shifted and "
            + "stretched in time, and more were drawn while a cluster's verdict was in doubt.";
        yield return "A cluster of active voxels (26 neighbours) was confirmed if its highest peak of the same "
            + (hasTwoParts ? "part and sign" : "sign")
            + Invariant($" had a family-wise p of at most {result.Settings.ClusterP}.");
        yield return "Confirmed clusters that touch or nearly touch are reported as one region, unless their "
            + "magnitudes change in opposite directions. Those changes are percentages of the baseline.";

        string Widths(bool areHighPassed) => Phrases.And(widths.Searched
            .Where(width => width.IsHighPassed == areHighPassed)
            .Select(width => Invariant($"{width.Millimetres:0.#}")));
    }

    private static string[] Veins(FitResult result) => result.Contrasts[0].Veins is null ? [] :
    [
        "Veins were located as sparse changes of susceptibility within two voxels of each region, whose dipole fields "
        + "were fitted to the phase's response by a weighted lasso, with B0 "
        + (result.Mask.Mask.Geometry.KnownFieldDirection is null ? "taken to cross the slices." : "as in the header."),
    ];

    private static IEnumerable<string> Registration(SubjectFit fit)
    {
        var (inTemplate, inAnatomy, _) = fit.Result.Spaces;
        if (inAnatomy is { IsSound: true })
        {
            yield return "The mean magnitude of the first scans was aligned rigidly to the subject's T1-weighted image"
                + (inAnatomy.HasField ? ", with a smooth shift along the phase-encoding axis for distortion." : ".");
        }

        if (inTemplate is not null)
        {
            string name = Path.GetFileName(fit.SpaceFiles.Template!.Path);
            string how = inTemplate.HasField ? "and a smooth warp that maximised their local correlation" : "alone";
            yield return inTemplate.Kind switch
            {
                RegistrationKind.Given => "The mean magnitude was aligned rigidly to the preprocessing's reference "
                    + $"image, whose transforms led to the space {fit.SpaceFiles.Template.Space}.",
                RegistrationKind.ThroughAnatomy =>
                    $"That image was registered to the template {name} with an affine transform {how}.",
                _ => $"The mean magnitude was registered to the template {name} with an affine transform {how}.",
            };
            yield return "Only the finished maps were resampled to that space, once.";
        }
    }
}
