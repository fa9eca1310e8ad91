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
            "Columns of the subjects' table, each with a contrast of its name. Numbers are centred. A column of two "
            + "words is the later in the alphabet minus the earlier.",
            s => s.Covariates.ToArray(),
            (s, text) => s with { Covariates = [.. s.Covariates.Union(Setting.Words(text, ','))] })
        {
            Arity = Arity.Many,
        },
        Number("smooth", "MM",
            "Smooth the subjects' maps by this width at half maximum. [default: 6]",
            s => s.Smoothing, (s, v) => s with { Smoothing = v },
            v => v is >= 0 and <= WidestSmoothing, Invariant($"from 0 to {WidestSmoothing} mm")) with
        {
            Syntax = "must be a number.",
        },
        Count("permutations",
            "The permutations behind each family-wise p. [default: 4999, or all that there are]",
            s => s.Permutations, (s, v) => s with { Permutations = v }, 1, MostPermutations) with
        {
            Allowed = Invariant($"from 1 to {MostPermutations}"),
            Syntax = "must be a whole number.",
        },
    ];

    /// <summary>The settings that a group has in common with a subject's fit.</summary>
    public static Setting<FitSettings>[] Shared { get; } =
        Array.ConvertAll(["cluster-p", "seed", "threads", "pin"], SettingCatalog.Named);

    public static GroupSettings WithShared(GroupSettings settings, FitSettings shared) => settings with
    {
        ClusterP = shared.ClusterP ?? settings.ClusterP,
        Seed = shared.Seed,
        Threads = shared.Threads,
        Pin = shared.Pin,
    };

    public static FitSettings SharedOf(GroupSettings settings) =>
        new() { ClusterP = settings.ClusterP, Seed = settings.Seed, Threads = settings.Threads, Pin = settings.Pin };

    public static void Check(GroupSettings settings)
    {
        Array.ForEach(Shared, setting => setting.Check(SharedOf(settings)));
        Array.ForEach(GroupOnly, setting => setting.Check(settings));
    }
}
