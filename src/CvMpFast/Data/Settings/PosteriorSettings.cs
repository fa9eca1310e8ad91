using System.Globalization;
using static CvMpFast.Data.Setting<CvMpFast.FitSettings>;
using static CvMpFast.Data.SettingCatalog;

namespace CvMpFast.Data;

/// <summary>
/// The part of the <see cref="SettingCatalog"/> that sets the model, its prior, the calls and the chains.
/// </summary>
internal static class PosteriorSettings
{
    public static Setting<FitSettings>[] All =>
    [
        Choice("model", "mp|mo|ri",
            "Magnitude and phase, magnitude only, or real and imaginary. [default: mp; mo without phase]",
            s => (int?)s.Model, (s, v) => s with { Model = (Model)v }),
        Choice("method", "collapsed|paper",
            "Our sampler, or the paper's as published. [default: collapsed]",
            s => (int)s.Method, (s, v) => s with { Method = (Method)v }),
        Count("parcels",
            "Cut the mask into this many fixed parcels. "
            + "[default: centre them on the evidence; paper: about 12x12 or 8x8x8 voxels each]",
            s => s.Parcels, (s, v) => s with { Parcels = v }, 1, 1_000_000),
        Probability("prior-probability",
            "The prior probability of activation where the spatial effect is 0. "
            + "[default: 0.02; paper: 0.42, 0.35, 0.30 for mp, mo, ri]",
            s => s.PriorProbability, (s, v) => s with { PriorProbability = v }),
        Probability("phase-prior-probability",
            "The same for the phase alone.",
            s => s.PhasePriorProbability, (s, v) => s with { PhasePriorProbability = v }),
        Count("basis-size",
            "Spatial basis functions in a parcel, the paper's q. [default: 22 in a slice, 23 in a volume; paper: 5]",
            s => s.BasisSize, (s, v) => s with { BasisSize = v }, 1, 256),
        Choice("neighbourhood", "faces|edges|corners",
            "What neighbours share in the spatial prior. [default: faces; paper: corners]",
            s => (int?)s.Neighbourhood, (s, v) => s with { Neighbourhood = (Neighbourhood)v }),
        Number("kappa-shape", "A",
            "The shape of the gamma prior on the spatial precision. [default: 2; paper: 0.5]",
            s => s.KappaShape, (s, v) => s with { KappaShape = v }, v => v is >= 0.01 and <= 1e6, "from 0.01 to 1e6"),
        Number("kappa-scale", "B",
            "The scale of that prior. [default: 0.03; paper: 2000]",
            s => s.KappaScale, (s, v) => s with { KappaScale = v }, v => v is >= 1e-6 and <= 1e9, "from 1e-6 to 1e9"),
        Number("proposal-sd", "RAD",
            "The sd of the paper's random walk on the phase. [default: 0.05]",
            s => s.ProposalSd, (s, v) => s with { ProposalSd = v },
            v => v is > 0 and <= Math.PI, "in radians, above 0 and at most pi"),
        Probability("threshold",
            "A voxel is active above this probability. [default: 0.925; paper's mo and ri: 0.8722]",
            s => s.Threshold, (s, v) => s with { Threshold = v }),
        Probability("fdr",
            "Instead of --threshold, or in a group of --test: the expected share of false voxels among those called.",
            s => s.FalseDiscoveryRate, (s, v) => s with { FalseDiscoveryRate = v }) with { Values = "Q" },
        Count("iterations",
            "Sweeps of each chain, burn-in included. A chain of the default method that can run on starts with three "
            + "quarters, or with a sixth where there is no evidence. [default: 1000]",
            s => s.Iterations, (s, v) => s with { Iterations = v }, 2, MostSweeps),
        Count("burn-in",
            "Sweeps to discard first. [default: a fifth]",
            s => s.BurnIn, (s, v) => s with { BurnIn = v }, 0, MostSweeps),
        Number("max-mcse", "E",
            "Run a parcel on until no probability has a larger Monte Carlo error and, in the default method, while "
            + "that cheaply lowers the map's error; 0 for never. [default: 0.04; paper: 0]",
            s => s.MaxMcse, (s, v) => s with { MaxMcse = v }, v => v is >= 0 and < 1, "0 or more, and below 1"),
        Count("max-iterations",
            "Where a parcel that runs on gives up. [default: 200 times --iterations]",
            s => s.MaxIterations, (s, v) => s with { MaxIterations = v }, 2, MostSweeps),
        Switch("save-traces",
            "Keep each chain's parcel-level values, sweep by sweep, in traces.tsv.gz.",
            s => s.SaveTraces, (s, v) => s with { SaveTraces = v }),
        new("seed", "N",
            "The random seed. [default: 1]",
            s => s.Seed, (s, text) => s with { Seed = long.Parse(text, CultureInfo.InvariantCulture) })
        {
            Type = typeof(long),
            Allowed = "a whole number",
        },
        Count("threads",
            "Worker threads. They never change the result. [default: all allowed CPUs]",
            s => s.Threads, (s, v) => s with { Threads = v }, 1, 1024),
        Choice("pin", "auto|on|off",
            "Tie each worker to a CPU. [default: auto, when the workers fill the allowed CPUs]",
            s => (int)s.Pin, (s, v) => s with { Pin = (Pinning)v }),
    ];
}
