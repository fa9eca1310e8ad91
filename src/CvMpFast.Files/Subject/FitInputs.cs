using CvMpFast.Data;
using CvMpFast.Files.Formats;

namespace CvMpFast.Files.Subject;

/// <summary>
/// All that goes into one fit from files: those of each run, or of each echo of each run, the template and the atlas
/// that the settings name, and the diagnostics of finding them.
/// </summary>
internal sealed record FitInputs(IReadOnlyList<RunFiles> Runs, FitSettings Settings, SpaceFiles Space, FitLog Log);
