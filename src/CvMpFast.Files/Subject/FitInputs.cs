using CvMpFast.Data;
using CvMpFast.Files.Formats;

namespace CvMpFast.Files.Subject;

/// <summary>All that goes into one fit from files.</summary>
/// <param name="Runs">The files of each run, or of each echo of each run.</param>
/// <param name="Settings">The settings.</param>
/// <param name="Space">The template and the atlas that they name.</param>
/// <param name="Log">What finding the files had to tell.</param>
internal sealed record FitInputs(IReadOnlyList<RunFiles> Runs, FitSettings Settings, SpaceFiles Space, FitLog Log)
{
    /// <summary>False if no report will ever be made of the fit, which saves what only that needs.</summary>
    public bool MayReport { get; init; } = true;
}
