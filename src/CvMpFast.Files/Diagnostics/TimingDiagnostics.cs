using CvMpFast.Data;
using static CvMpFast.Data.Diagnostic;

namespace CvMpFast.Files.Diagnostics;

/// <summary>A statement of the repetition time, and the flag, sidecar or header that makes it.</summary>
internal readonly record struct TrClaim(double Seconds, string Source);

// Diagnostics of a run's repetition time, start and slice times. Times are in seconds.
internal static partial class FileDiagnostic
{
    public static Diagnostic TrChosen(TrClaim claim) =>
        Note($"The TR is {claim.Seconds} s, from {claim.Source}.");

    public static Diagnostic TrIsPlaceholder(string image) => Warning(
        "tr-is-placeholder",
        $"{image}: its header's time step is 1 with no unit, which programs write when they do not",
        $"know the TR. It is taken as 1 s. Give the TR in seconds with --tr.");

    public static Diagnostic TrTooShort(TrClaim claim) => Warning(
        "tr-too-short",
        $"A TR of {claim.Seconds} s in {claim.Source} is too short for a volume. Give the TR in seconds with --tr.");

    public static Diagnostic TrsDisagree(TrClaim used, TrClaim other) => Warning(
        "trs-disagree",
        $"The TR is {used.Seconds} s in {used.Source}, but {other.Seconds} s in {other.Source}. The first is used.");

    /// <summary><paramref name="field"/> is a sidecar's StartTime or a header's toffset.</summary>
    public static Diagnostic StartTimeChosen(string path, string field, double start) =>
        Note($"{path}: {field} puts the first scan at {start} s.");

    public static Diagnostic StartTimeOverridden(string path, string field) =>
        Note($"{path}: --slice-time-ref overrides its {field}.");

    /// <summary>A header's toffset is more than one TR, so it is unclear where the events' clock starts.</summary>
    public static Diagnostic TimeOffsetBeyondTr(string image, double start) => Warning(
        "time-offset-beyond-tr",
        $"{image}: its header's toffset puts the first scan at {start} s on the events' clock.",
        $"If the onsets count from the first scan, give --slice-time-ref 0. That fits all slices at one",
        $"moment, so give any slice times with --slice-timing too.");

    public static Diagnostic SliceReferenceUnknown(string sidecar) => Warning(
        "slice-reference-unknown",
        $"{sidecar}: it has SliceTimingCorrected but no StartTime, so each scan",
        $"is taken to stand for the start of its TR. If the slices were moved to the middle, as fMRIPrep",
        $"moves them, give --slice-time-ref 0.5.");

    public static Diagnostic SliceTimingNotNumbers(string sidecar) => Warning(
        "slice-timing-not-numbers",
        $"{sidecar}, SliceTiming: it is not a list of numbers, and is not used. Give --slice-timing FILE, or off.");

    public static Diagnostic TrOverridden(TrClaim claim) =>
        Note($"--tr overrides the {claim.Seconds} s in {claim.Source}.");

    public static Diagnostic VolumeReadOut(string sidecar) => Note(
        $"{sidecar}: the readout is 3-D, so each scan stands for the middle of its TR.",
        $"Give another moment with --slice-time-ref.");
}
