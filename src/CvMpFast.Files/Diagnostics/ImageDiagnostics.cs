using CvMpFast.Data;
using static CvMpFast.Data.Diagnostic;

namespace CvMpFast.Files.Diagnostics;

// Diagnostics of the names, sidecars and headers of a run's images.
internal static partial class FileDiagnostic
{
    public static Diagnostic ComplexIntercept(string image, double intercept) => Warning(
        "complex-intercept",
        $"{image}: its scl_inter of {intercept:G6} is added to the real part alone, as nibabel does. The",
        $"NIfTI standard adds it to both parts. If that was meant, give the parts as --real and --imag.");

    public static Diagnostic SpmAffineUnread(string image) => Warning(
        "spm-affine-unread",
        $"{image}: SPM's .mat file beside it is not read, so the maps take their position from the header alone.");

    public static Diagnostic ImageTypeDisagrees(string image, bool isGivenAsPhase) => Warning(
        "image-type-disagrees",
        $"{image}: it is given as --{(isGivenAsPhase ? "phase" : "magnitude")}, but the ImageType in its sidecar",
        $"says that it is a {(isGivenAsPhase ? "magnitude" : "phase")} image.");

    /// <summary>Two files of one run have different labels for a BIDS entity, such as sub.</summary>
    public static Diagnostic NamesDisagree(
        string entity, (string Path, string Label) first, (string Path, string Label) second) => Warning(
        "names-disagree",
        $"{first.Path} is {entity}-{first.Label}, but {second.Path} is {entity}-{second.Label}.",
        $"Do they belong to the same run?");

    public static Diagnostic EchoTimesDisagree(
        string first, string second, double firstSeconds, double secondSeconds) => Warning(
        "echo-times-disagree",
        $"{first} and {second} do not seem to belong together:",
        $"their sidecars give an EchoTime of {firstSeconds} s and of {secondSeconds} s.");

    /// <summary>The times of day are as the sidecars write them.</summary>
    public static Diagnostic AcquisitionTimesDisagree(
        string first, string second, string firstTime, string secondTime) => Warning(
        "acquisition-times-disagree",
        $"{first} and {second} do not seem to belong together:",
        $"their sidecars give an AcquisitionTime of {firstTime} and of {secondTime}.");

    public static Diagnostic PhaseEncodingsDiffer(
        string image, string direction, string other, string otherDirection) => Warning(
        "phase-encodings-differ",
        $"{image}: its phase encoding is {direction}, but that of {other} is {otherDirection}. They are distorted",
        $"differently, which no alignment mends, so responses near the sinuses and ears may be blurred or missed.",
        $"Fit each direction apart, or correct the distortion first.");

    public static Diagnostic SidesUnknown(string image, bool hasForms) => Warning(
        "sides-unknown",
        $"{image}: {(hasForms ? "its sform, which is taken, mirrors its qform" : "it has no sform or qform")},",
        $"so left and right may be exchanged in coordinates, names and pictures. No registration can tell. Mend its",
        $"header.");

    public static Diagnostic VoxelSizesLost(string image, double view) => Warning(
        "voxel-sizes-lost",
        $"{image}: by its header it is {view:G3} mm long, which is not the size of the head that it is registered to.",
        $"Were the voxels' sizes or their unit lost from its affine?");

    public static Diagnostic AtlasNeedsTemplate(string atlas, string run) => Warning(
        "atlas-needs-template",
        $"{atlas}: it is in a template's space, and {run} in the scanner's, so its names will be wrong.",
        $"Give that template as --template.");

    public static Diagnostic MaskInTemplateSpace(string mask) =>
        Note($"{mask}: it is on a grid of the template's space, so the registration brings it to the run.");

    public static Diagnostic AnatomyPassedOver(string refusal) =>
        Warning("anatomy-unusable", $"{refusal} The fit does without this T1, as it does under --anat off.");

    public static Diagnostic AnatomyChosen(string subject, string? image) => image is null
        ? Note($"sub-{subject} has no T1w image, so its runs are registered to the template on their own.")
        : Note($"sub-{subject} has several T1w images, and {image} is taken.");
}
