using CvMpFast.Data;

namespace CvMpFast;

/// <summary>Completes a fit's settings with what only its runs can tell.</summary>
internal static class FittedSettings
{
    public static FitSettings Of(ResolvedSettings settings, RunMaps[] runs)
    {
        double? interval = runs[0].Design.Times.Interval;
        var fitted = settings.ToSettings() with
        {
            RepetitionTime = runs.All(run => run.Design.Times.Interval == interval) ? interval : null,
            HighPass = runs.Max(run => run.Design.HighPass),
        };
        return settings.IsNoiseAutomatic ? fitted.WithChosenNoiseOrder(runs.Max(run => run.Checks.NoiseOrder)) : fitted;
    }
}
