using static CvMpFast.Settings.Setting;

namespace CvMpFast.Settings;

/// <summary>The part of the <see cref="SettingCatalog"/> that says how the images are read and corrected.</summary>
internal static class DataSettings
{
    public static Setting[] All =>
    [
        Choice("mask", "auto|none",
            "The voxels to analyse. [default: auto]",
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
    ];
}
