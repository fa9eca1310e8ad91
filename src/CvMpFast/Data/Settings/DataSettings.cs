using static CvMpFast.Data.Setting;
using static CvMpFast.Data.Setting<CvMpFast.FitSettings>;

namespace CvMpFast.Data;

/// <summary>The part of the <see cref="SettingCatalog"/> that says how the images are read and corrected.</summary>
internal static class DataSettings
{
    public static Setting<FitSettings>[] All =>
    [
        Choice("mask", "auto|none|head",
            "The voxels to analyse: the brain, all, or the head with scalp and eyes. [default: auto]",
            s => (int)s.Masking, (s, v) => s with { Masking = (Masking)v }),
        Count("drop-first",
            "Scans to leave out at the start of each run. Events and confounds stay aligned.",
            s => s.DropFirst, (s, v) => s with { DropFirst = v }, 0, Limits.MostScans),
        Count("drop-last",
            "Scans to leave out at the end of each run.",
            s => s.DropLast, (s, v) => s with { DropLast = v }, 0, Limits.MostScans),
        new("phase-range", "LOW HIGH",
            "The values of -pi and pi, after the header's scaling. [default: recognised from the values]",
            s => s.PhaseRange is { } range ? new object[] { range.Low, range.High } : null,
            (s, text) => Words(text, ' ', ',') is [var low, var high]
                ? s with { PhaseRange = new(ParseNumber(low), ParseNumber(high)) }
                : throw new FormatException())
        {
            Arity = Arity.Pair,
            IsValid = value =>
                value is object[] and [double low, double high] && low < high && double.IsFinite(high - low),
            Allowed = "two numbers, the lower first",
        },
        Choice("field-correction", "auto|on|off",
            "Remove the phase that drift and breathing add to whole slices. [default: auto]",
            s => (int?)s.FieldCorrection, (s, v) => s with { FieldCorrection = (FieldCorrection)v }),
        Choice("motion", "auto|on|off",
            "Realign scans and runs. auto leaves a still head untouched. [default: auto; paper: off]",
            s => (int?)s.Motion, (s, v) => s with { Motion = (MotionCorrection)v }),
        Choice("bad-scans", "auto|off",
            "Find bad scans and slices, and keep them out of the fit. [default: auto; paper: off]",
            s => (int?)s.BadScans, (s, v) => s with { BadScans = (BadScanHandling)v }),
        new("echo-times", "MS,MS,...",
            "With n times, each n consecutive inputs are the echoes of one run. [default: each input is a run]",
            s => s.EchoTimes.Cast<object>().ToArray(),
            (s, text) => s with { EchoTimes = [.. s.EchoTimes, .. Words(text, ',', ' ').Select(ParseNumber)] })
        {
            // No scanner reads an fMRI echo within a millisecond, so smaller times are in seconds.
            Arity = Arity.Many,
            IsValid = value => value is object[] times
                && times.All(time => (double)time is >= 1 and < 1000) && times.Distinct().Count() == times.Length,
            Allowed = "different times in milliseconds, from 1 to 1000",
        },
        new("template", "FILE",
            "Register to this T1 or EPI image, or to one of this name in TemplateFlow's folder, and write maps in its "
            + "space too.",
            s => s.Template, (s, text) => s with { Template = text }),
        new("anat", "FILE",
            "The subject's T1, as the scanner wrote it. In a study: auto, to find it under --template, or off.",
            s => s.Anatomy, (s, text) => s with { Anatomy = text }),
        Choice("warp", "auto|off",
            "With off, the registration stays affine. [default: auto]",
            s => (int)s.Warp, (s, v) => s with { Warp = (Warping)v }),
        new("atlas", "FILE",
            "Labels that name the regions, in the template's space or else the run's. Their names are in a .tsv or "
            + ".txt beside it.",
            s => s.Atlas, (s, text) => s with { Atlas = text }),
        new("slices", "MM,...",
            "The figure's slices, as in its captions. [default: six, through the largest regions' peaks]",
            s => s.Slices.Cast<object>().ToArray(),
            (s, text) => s with { Slices = [.. s.Slices.Union(Words(text, ',', ' ').Select(ParseNumber))] })
        {
            Arity = Arity.Many,
            IsValid = value => value is object[] { Length: <= 12 } slices && slices.Cast<double>().All(double.IsFinite),
            Allowed = "up to 12 coordinates in millimetres",
        },
        Choice("save-estimates", "off|runs|trials",
            "Write each condition's estimate in each run, or each trial's, as a 4-D image. [default: off]",
            s => (int)s.SaveEstimates, (s, v) => s with { SaveEstimates = (SavedEstimates)v }),
        Switch("save-corrected",
            "Write each run's series as it was fitted.",
            s => s.SaveCorrected, (s, v) => s with { SaveCorrected = v }),
    ];
}
