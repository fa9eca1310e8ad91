using System.Globalization;
using static CvMpFast.Settings.Setting;

namespace CvMpFast.Settings;

/// <summary>The part of the <see cref="SettingCatalog"/> that describes the task, its timing and the noise.</summary>
internal static class DesignSettings
{
    public static Setting[] All =>
    [
        new("contrast", "NAME=EXPR",
            "A contrast of conditions, such as faceVsHouse=face-house. Repeat for more. [default: each condition]",
            s => s.Contrasts.ToArray<object>(), (s, text) => s with { Contrasts = [.. s.Contrasts, text] })
        {
            Arity = Arity.Many,
        },
        Number("tr", "S",
            "Seconds from scan to scan. [default: the sidecar's, else the header's]",
            s => s.RepetitionTime, (s, v) => s with { RepetitionTime = v },
            v => v is > 0 and < Limits.LongestRepetitionTime, "in seconds, above 0 and below 100"),
        Choice("hrf", "spm|glover|neurosim",
            "The response that events are convolved with. [default: spm]",
            s => (int)s.Hrf, (s, v) => s with { Hrf = (Hrf)v }),
        Number("slice-time-ref", "FRACTION",
            "The moment within a TR that a scan stands for. [default: the sidecar's StartTime, else 0]",
            s => s.SliceTimeReference, (s, v) => s with { SliceTimeReference = v },
            v => v is >= 0 and <= 1, "from 0 to 1"),
        Number("high-pass", "HZ",
            "Model slower drift with cosines; 0 for none. [default: 0.01]",
            s => s.HighPass, (s, v) => s with { HighPass = v }, v => v >= 0, "in Hz, 0 or more"),
        new("confound-columns", "GLOB,...",
            "The confounds to use, such as 'trans_?,rot_?,cosine*'. [default: all; of over 40, the six of motion]",
            s => s.ConfoundColumns.ToArray<object>(),
            (s, text) => s with { ConfoundColumns = [.. s.ConfoundColumns, .. Words(text, ',')] })
        {
            Arity = Arity.Many,
        },
        new("noise", "white|ar1|arN",
            "The noise's correlation in time. [default: ar1]",
            s => s.NoiseOrder switch { null => null, 0 => "white", var order => Invariant($"ar{order}") },
            (s, text) => s with { NoiseOrder = NoiseOrder(text) })
        {
            IsValid = value => NoiseOrder((string)value) is >= 0 and <= SettingCatalog.HighestNoiseOrder,
            Allowed = "white, or ar1 to ar12",
        },
    ];

    private static int NoiseOrder(string text) => text.Trim().ToLowerInvariant() switch
    {
        "white" => 0,
        ['a', 'r', .. var order] => int.Parse(order, CultureInfo.InvariantCulture),
        _ => throw new FormatException(),
    };
}
