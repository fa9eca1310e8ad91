using System.Globalization;
using static CvMpFast.Data.Setting;
using static CvMpFast.Data.Setting<CvMpFast.FitSettings>;

namespace CvMpFast.Data;

/// <summary>The part of the <see cref="SettingCatalog"/> that describes the task, its timing and the noise.</summary>
internal static class DesignSettings
{
    public static Setting<FitSettings>[] All =>
    [
        new("contrast", "NAME=EXPR",
            "A contrast of conditions, such as faceVsHouse=face-house. Repeat for more. [default: each condition]",
            s => s.Contrasts.ToArray<object>(), (s, text) => s with { Contrasts = [.. s.Contrasts, text] })
        {
            Arity = Arity.Many,
        },
        new("f-contrast", "NAME=EXPR,...",
            "Active if any of these differs from 0, such as any=face,house. Repeat for more.",
            s => s.FContrasts.ToArray<object>(), (s, text) => s with { FContrasts = [.. s.FContrasts, text] })
        {
            Arity = Arity.Many,
        },
        new("modulator", "COLUMN,...",
            "Columns of the events. Each condition with values in one gets a centred regressor CONDITION_x_COLUMN.",
            s => s.Modulators.ToArray<object>(),
            (s, text) => s with { Modulators = [.. s.Modulators.Union(Words(text, ','))] })
        {
            Arity = Arity.Many,
        },
        Number("tr", "S",
            "Seconds from scan to scan. [default: the sidecar's, else the header's]",
            s => s.RepetitionTime, (s, v) => s with { RepetitionTime = v },
            v => v is > 0 and < Limits.LongestRepetitionTime, "in seconds, above 0 and below 100"),
        Choice("hrf", "spm|glover|neurosim|spm+derivative|glover+derivative",
            "The response that events are convolved with. A derivative's column is NAME_derivative. [default: spm]",
            s => (int)s.Hrf, (s, v) => s with { Hrf = (Hrf)v }),
        Number("slice-time-ref", "FRACTION",
            "The moment within a TR that a scan stands for. [default: the sidecar's StartTime, else 0]",
            s => s.SliceTimeReference, (s, v) => s with { SliceTimeReference = v },
            v => v is >= 0 and <= 1, "from 0 to 1"),
        new("slice-timing", "auto|off|FILE",
            "Fit each slice at its own time. FILE has seconds, one for each slice. "
            + "[default: auto, the sidecar's SliceTiming unless the data are corrected; paper: off]",
            s => s.SliceTiming, (s, text) => s with { SliceTiming = SliceTimingSetting.Normalised(text) })
        {
            IsValid = value => SliceTimingSetting.IsValid((string)value),
            Allowed = "auto, off, a file, or a list of seconds",
        },
        Choice("slice-axis", "i|j|k",
            "The axis along which slices are stacked. [default: the sidecar's, else the header's, else k]",
            s => (int?)s.SliceAxis, (s, v) => s with { SliceAxis = (Axis)v }),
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
        new("noise", "auto|white|ar1|arN",
            "The noise's correlation in time. [default: auto, an order from the data; paper: white]",
            NoiseWord, (s, text) => s with { NoiseOrder = NoiseOrder(text) })
        {
            Type = typeof(string),
            IsValid = value => NoiseOrder((string)value) is null or (>= 0 and <= SettingCatalog.HighestNoiseOrder),
            Allowed = "auto, white, or ar1 to ar12",
        },
        Count("shams",
            "Made-up designs that each contrast's clusters are tested against; 0 for none. Up to ten times as many "
                + "are run while a cluster is in doubt. [default: 99; paper: 0]",
            s => s.Shams, (s, v) => s with { Shams = v }, 0, 99_999),
        Probability("cluster-p",
            "A cluster is confirmed at or below this family-wise p. [default: 0.05]",
            s => s.ClusterP, (s, v) => s with { ClusterP = v }),
    ];

    private static string NoiseWord(FitSettings settings) =>
        settings.NoiseIsAutomatic ? "auto" : settings.NoiseOrder == 0 ? "white" : Invariant($"ar{settings.NoiseOrder}");

    private static int? NoiseOrder(string text) => text.Trim().ToLowerInvariant() switch
    {
        "auto" => null,
        "white" => 0,
        ['a', 'r', .. var order] => int.Parse(order, CultureInfo.InvariantCulture),
        _ => throw new FormatException(),
    };
}
