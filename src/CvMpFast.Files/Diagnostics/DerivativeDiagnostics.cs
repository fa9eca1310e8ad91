using CvMpFast.Data;
using static CvMpFast.Data.Diagnostic;

namespace CvMpFast.Files.Diagnostics;

// Diagnostics of finding a run's mask and confounds in the folder of --derivatives.
internal static partial class FileDiagnostic
{
    public static Diagnostic DerivativeMaskChosen(string image, string mask) =>
        Note($"{image}: its mask is {mask}.");

    public static Diagnostic DerivativeMaskOffGrid(string image, string mask) => Warning(
        "derivative-mask-off-grid",
        $"{mask}: it is not on the grid of {image}, so the automatic mask is used.");

    public static Diagnostic DerivativeMaskMissing(string image, string folder) => Note(
        $"{folder}: it has no brain mask in the space of {Path.GetFileName(image)}, so the automatic mask",
        $"is used. fMRIPrep writes one with --output-spaces func.");

    /// <summary><paramref name="ending"/> is how the name of the table that was looked for ends.</summary>
    public static Diagnostic DerivativeConfoundsMissing(string image, string folder, string ending) =>
        Warning("derivative-confounds-missing", $"{image}: {folder} has no {ending} for it, so no confounds are used.");
}
