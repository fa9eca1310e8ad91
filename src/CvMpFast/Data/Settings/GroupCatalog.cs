using static CvMpFast.Data.Setting<CvMpFast.GroupSettings>;

namespace CvMpFast.Data;

/// <summary>The settings of a group model. Every front end, and fit.json, is built from these lists.</summary>
internal static class GroupCatalog
{
    private const int MostPermutations = 1_000_000;
    private const double WidestSmoothing = 100;

    public static Setting<GroupSettings>[] GroupOnly { get; } =
    [
        new("covariates", "COLUMN,...",
            "Columns of the subjects' table, their interactions as 'a:b', or all three as 'a*b'. Each term is a "
            + "contrast. Numbers are centred. Two words give the later in the alphabet minus the earlier, and more an "
            + "F test.",
            s => s.Covariates.ToArray(),
            (s, text) => s with { Covariates = [.. s.Covariates.Union(Setting.Words(text, ','))] })
        {
            Arity = Arity.Many,
        },
        new("factors", "COLUMN,...", "The covariates whose numbers are codes of groups.",
            s => s.Factors.ToArray(),
            (s, text) => s with { Factors = [.. s.Factors.Union(Setting.Words(text, ','))] })
        {
            Arity = Arity.Many,
        },
        new("compare", "NAME=EXPR",
            "A contrast of levels, such as 'high=dose.high-dose.low'. A level alone is its mean. Repeat it for more.",
            s => s.Comparisons.ToArray(), (s, text) => s with { Comparisons = [.. s.Comparisons.Union([text])] })
        {
            Arity = Arity.Many,
        },
        new("within", "COLUMN",
            "A repeated measure: each subject has a map for each of its levels. 'session' is the ses entity.",
            s => s.Within, (s, text) => s with { Within = text.Trim() })
        {
            IsValid = name => (string)name != "",
            Allowed = "a column's name",
        },
        Choice("test", "voxel|cluster|tfce",
            "What confirms: a voxel's own z, its cluster's mass, or TFCE. Choose before you look. [default: voxel]",
            s => (int)s.Test, (s, v) => s with { Test = (GroupTest)v }),
        Number("cluster-z", "Z", "With --test cluster: the z above which voxels form clusters. [default: 3.1]",
            s => s.Test == GroupTest.Cluster ? s.ClusterThreshold : s.ClusterZ, (s, v) => s with { ClusterZ = v },
            z => z is >= 1 and <= 10, "a z from 1 to 10"),
        Number("smooth", "MM",
            "Smooth the subjects' maps by this width at half maximum. [default: 6]",
            s => s.Smoothing, (s, v) => s with { Smoothing = v },
            v => v is >= 0 and <= WidestSmoothing, Invariant($"from 0 to {WidestSmoothing} mm")) with
        {
            Syntax = "must be a number.",
        },
        Count("permutations",
            "The sign flips behind each p. [default: 4999, or all that there are]",
            s => s.Permutations, (s, v) => s with { Permutations = v }, 1, MostPermutations) with
        {
            Allowed = Invariant($"from 1 to {MostPermutations}"),
            Syntax = "must be a whole number.",
        },
    ];

    /// <summary>The settings that a group has in common with a subject's fit.</summary>
    public static Setting<FitSettings>[] Shared { get; } =
        Array.ConvertAll(["cluster-p", "fdr", "slices", "seed", "threads", "pin"], SettingCatalog.Named);

    public static GroupSettings WithShared(GroupSettings settings, FitSettings shared) => settings with
    {
        ClusterP = shared.ClusterP ?? settings.ClusterP,
        FalseDiscoveryRate = shared.FalseDiscoveryRate,
        Slices = shared.Slices,
        Seed = shared.Seed,
        Threads = shared.Threads,
        Pin = shared.Pin,
    };

    public static FitSettings SharedOf(GroupSettings settings) => new()
    {
        ClusterP = settings.ClusterP,
        FalseDiscoveryRate = settings.FalseDiscoveryRate,
        Slices = settings.Slices,
        Seed = settings.Seed,
        Threads = settings.Threads,
        Pin = settings.Pin,
    };

    public static void Check(GroupSettings settings)
    {
        Array.ForEach(Shared, setting => setting.Check(SharedOf(settings)));
        Array.ForEach(GroupOnly, setting => setting.Check(settings));
        if (settings is { FalseDiscoveryRate: not null, Test: not GroupTest.Voxel })
        {
            throw new InputException("--fdr is a test of its own, over the voxels. Give either that or --test.");
        }
    }
}
