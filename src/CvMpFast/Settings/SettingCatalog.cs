using System.Globalization;
using static CvMpFast.Settings.Setting;

namespace CvMpFast.Settings;

/// <summary>The name, help and allowed values of each setting. Every front end is built from this list.</summary>
internal static class SettingCatalog
{
    public const int MostSweeps = 10_000_000;
    public const int HighestNoiseOrder = 12;

    public static IReadOnlyList<Setting> All { get; } =
    [
        new("contrast", "NAME=EXPR", "A contrast of conditions, such as faceVsHouse=face-house. Repeat for more. [default: each condition]",
            s => s.Contrasts.ToArray<object>(), (s, text) => s with { Contrasts = [.. s.Contrasts, text] }) { Arity = Arity.Many },
        Number("tr", "S", "Seconds from scan to scan. [default: the sidecar's, else the header's]",
            s => s.RepetitionTime, (s, v) => s with { RepetitionTime = v }, v => v is > 0 and < Run.LongestRepetitionTime, "in seconds, above 0 and below 100"),
        Choice("hrf", "spm|glover|neurosim", "The response that events are convolved with. [default: spm]", s => (int)s.Hrf, (s, v) => s with { Hrf = (Hrf)v }),
        Number("slice-time-ref", "FRACTION", "The moment within a TR that a scan stands for. [default: the sidecar's StartTime, else 0]",
            s => s.SliceTimeReference, (s, v) => s with { SliceTimeReference = v }, v => v is >= 0 and <= 1, "from 0 to 1"),
        Number("high-pass", "HZ", "Model slower drift with cosines; 0 for none. [default: 0.01]",
            s => s.HighPass, (s, v) => s with { HighPass = v }, v => v >= 0, "in Hz, 0 or more"),
        new("confound-columns", "GLOB,...", "The confounds to use, such as 'trans_?,rot_?,cosine*'. [default: all; of over 40, the six of motion]",
            s => s.ConfoundColumns.ToArray<object>(), (s, text) => s with { ConfoundColumns = [.. s.ConfoundColumns, .. Words(text, ',')] }) { Arity = Arity.Many },
        new("noise", "white|ar1|arN", "The noise's correlation in time. [default: ar1]",
            s => s.NoiseOrder switch { null => null, 0 => "white", var order => Invariant($"ar{order}") }, (s, text) => s with { NoiseOrder = NoiseOrder(text) })
        {
            IsValid = value => NoiseOrder((string)value) is >= 0 and <= HighestNoiseOrder,
            Allowed = "white, or ar1 to ar12",
        },
        Choice("mask", "auto|none", "The voxels to analyse. [default: auto]", s => (int)s.Masking, (s, v) => s with { Masking = (Masking)v }),
        Count("drop-first", "Scans to leave out at the start of each run. Events and confounds stay aligned.", s => s.DropFirst, (s, v) => s with { DropFirst = v }, 0, ImageSeries.MostScans),
        Count("drop-last", "Scans to leave out at the end of each run.", s => s.DropLast, (s, v) => s with { DropLast = v }, 0, ImageSeries.MostScans),
        new("phase-range", "LOW HIGH", "The stored values of -pi and pi. [default: recognised from the values]",
            s => s.PhaseRange is { } range ? new object[] { range.Low, range.High } : null,
            (s, text) => Words(text, ' ', ',') is [var low, var high] ? s with { PhaseRange = new(ParseNumber(low), ParseNumber(high)) } : throw new FormatException())
        {
            Arity = Arity.Pair,
            IsValid = value => value is object[] and [double low, double high] && low < high && double.IsFinite(high - low),
            Allowed = "two numbers, the lower first",
        },
        Choice("field-correction", "auto|on|off", "Remove the phase that drift and breathing add to whole slices. [default: auto]",
            s => (int?)s.FieldCorrection, (s, v) => s with { FieldCorrection = (FieldCorrection)v }),
        Choice("model", "mp|mo|ri", "Magnitude and phase, magnitude only, or real and imaginary. [default: mp; mo without phase]",
            s => (int?)s.Model, (s, v) => s with { Model = (Model)v }),
        Choice("method", "collapsed|paper", "Our sampler, or the paper's as published. [default: collapsed]", s => (int)s.Method, (s, v) => s with { Method = (Method)v }),
        Count("parcels", "The number of parcels. [default: each about 12x12 or 8x8x8 voxels]", s => s.Parcels, (s, v) => s with { Parcels = v }, 1, 1_000_000),
        Probability("prior-probability", "The prior probability of activation where the spatial field is 0. [default: 0.02; paper: 0.42, 0.35, 0.30 for mp, mo, ri]",
            s => s.PriorProbability, (s, v) => s with { PriorProbability = v }),
        Probability("phase-prior-probability", "The same for the phase alone.", s => s.PhasePriorProbability, (s, v) => s with { PhasePriorProbability = v }),
        Count("basis-size", "Spatial basis functions in a parcel, the paper's q. [default: 16 in a slice, 24 in a volume; paper: 5]", s => s.BasisSize, (s, v) => s with { BasisSize = v }, 1, 256),
        Choice("neighbourhood", "faces|edges|corners", "What neighbours share in the spatial prior. [default: faces; paper: corners]",
            s => (int?)s.Neighbourhood, (s, v) => s with { Neighbourhood = (Neighbourhood)v }),
        Number("kappa-shape", "A", "The shape of the gamma prior on the spatial precision. [default: 2; paper: 0.5]",
            s => s.KappaShape, (s, v) => s with { KappaShape = v }, v => v is >= 0.01 and <= 1e6, "from 0.01 to 1e6"),
        Number("kappa-scale", "B", "The scale of that prior. [default: 0.03; paper: 2000]",
            s => s.KappaScale, (s, v) => s with { KappaScale = v }, v => v is >= 1e-6 and <= 1e9, "from 1e-6 to 1e9"),
        Number("proposal-sd", "RAD", "The sd of the paper's random walk on the phase. [default: 0.05]",
            s => s.ProposalSd, (s, v) => s with { ProposalSd = v }, v => v is > 0 and <= Math.PI, "in radians, above 0 and at most pi"),
        Probability("threshold", "A voxel is active above this probability. [default: 0.925; paper's mo and ri: 0.8722]", s => s.Threshold, (s, v) => s with { Threshold = v }),
        Probability("fdr", "Instead of --threshold: the expected share of false voxels among those called in each map.",
            s => s.FalseDiscoveryRate, (s, v) => s with { FalseDiscoveryRate = v }) with { Values = "Q" },
        Count("iterations", "Sweeps of each chain, burn-in included. [default: 1000]", s => s.Iterations, (s, v) => s with { Iterations = v }, 2, MostSweeps),
        Count("burn-in", "Sweeps to discard first. [default: a fifth]", s => s.BurnIn, (s, v) => s with { BurnIn = v }, 0, MostSweeps),
        Number("max-mcse", "E", "Run a parcel on until no probability has a larger Monte Carlo error; 0 for never. [default: 0.02; paper: 0]",
            s => s.MaxMcse, (s, v) => s with { MaxMcse = v }, v => v is >= 0 and < 1, "0 or more, and below 1"),
        Count("max-iterations", "Where a parcel that runs on gives up. [default: 200 times --iterations]", s => s.MaxIterations, (s, v) => s with { MaxIterations = v }, 2, MostSweeps),
        new("save-traces", "true|false", "Keep each chain's parcel-level values, sweep by sweep, in traces.tsv.gz.",
            s => s.SaveTraces, (s, text) => s with { SaveTraces = bool.Parse(text) }) { Arity = Arity.Switch },
        new("seed", "N", "The random seed. [default: 1]", s => s.Seed, (s, text) => s with { Seed = long.Parse(text, CultureInfo.InvariantCulture) }) { Allowed = "a whole number" },
        Count("threads", "Worker threads. They never change the result. [default: all allowed CPUs]", s => s.Threads, (s, v) => s with { Threads = v }, 1, 1024),
        Choice("pin", "auto|on|off", "Tie each worker to a CPU. [default: auto, when the workers fill the allowed CPUs]", s => (int)s.Pin, (s, v) => s with { Pin = (Pinning)v }),
    ];

    public static Setting Named(string name) =>
        All.FirstOrDefault(setting => setting.Name == name) ?? throw new InputException($"There is no option '{name}'.");

    /// <summary>The word for a choice, as its flag spells it.</summary>
    public static string Word(FitSettings settings, string name) => Named(name).Read(settings) as string ?? "";

    private static string[] Words(string text, params char[] separators) =>
        text.Split(separators, StringSplitOptions.RemoveEmptyEntries | StringSplitOptions.TrimEntries);

    private static int NoiseOrder(string text) => text.Trim().ToLowerInvariant() switch
    {
        "white" => 0,
        ['a', 'r', .. var order] => int.Parse(order, CultureInfo.InvariantCulture),
        _ => throw new FormatException(),
    };
}
