using System.Globalization;

namespace CvMpFast.Data;

/// <summary>One of the settings that only a group model has, as the front ends know it.</summary>
internal sealed record GroupSetting(
    string Name, string Values, string Help, Func<GroupSettings, string, GroupSettings> Write);

/// <summary>The settings of a group model. Those that a fit has too are the <see cref="SettingCatalog"/>'s.</summary>
internal static class GroupCatalog
{
    private const int MostPermutations = 1_000_000;
    private const double WidestSmoothing = 100;

    public static IReadOnlyList<GroupSetting> Own { get; } =
    [
        new("covariates", "COLUMN,...",
            "Columns of the subjects' table, each with a contrast of its name. Numbers are centred. A column of two "
            + "words is the later in the alphabet minus the earlier.",
            (s, text) => s with { Covariates = [.. s.Covariates.Union(Setting.Words(text, ','))] }),
        new("smooth", "MM", "Smooth the subjects' maps by this width at half maximum. [default: 6]",
            (s, text) => s with { Smoothing = Setting.ParseNumber(text) }),
        new("permutations", "N", "The permutations behind each family-wise p. [default: 4999, or all that there are]",
            (s, text) => s with { Permutations = int.Parse(text, CultureInfo.InvariantCulture) }),
    ];

    /// <summary>The names of the settings that it shares with a fit.</summary>
    public static string[] Shared => ["cluster-p", "seed", "threads", "pin"];

    public static GroupSettings Apply(GroupSettings settings, GroupSetting setting, string text)
    {
        try
        {
            return Checked(setting.Write(settings, text));
        }
        catch (Exception error) when (error is FormatException or OverflowException)
        {
            string kind = setting.Values == "N" ? "a whole number" : "a number";
            throw new InputException($"--{setting.Name} is '{text}', and it must be {kind}.", error);
        }
    }

    public static GroupSettings WithShared(GroupSettings own, FitSettings shared) => own with
    {
        ClusterP = shared.ClusterP ?? own.ClusterP,
        Seed = shared.Seed,
        Threads = shared.Threads,
        Pin = shared.Pin,
    };

    public static FitSettings SharedOf(GroupSettings settings) =>
        new() { ClusterP = settings.ClusterP, Seed = settings.Seed, Threads = settings.Threads, Pin = settings.Pin };

    public static GroupSettings Checked(GroupSettings settings)
    {
        Array.ForEach(Shared, name => SettingCatalog.Named(name).Check(SharedOf(settings)));
        if (settings.Smoothing is not (>= 0 and <= WidestSmoothing))
        {
            throw new InputException(
                Invariant($"--smooth is '{settings.Smoothing}', and it must be from 0 to {WidestSmoothing} mm."));
        }

        return settings.Permutations is >= 1 and <= MostPermutations ? settings : throw new InputException(
            Invariant($"--permutations is '{settings.Permutations}', and it must be from 1 to {MostPermutations}."));
    }
}
