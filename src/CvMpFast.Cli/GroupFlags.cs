using System.CommandLine;
using CvMpFast.Data;

namespace CvMpFast.Cli;

/// <summary>Gives a command the flags that only a group model has, and reads them back.</summary>
internal sealed class GroupFlags
{
    private readonly List<(GroupSetting Setting, Option<string[]> Option)> _flags =
        [.. GroupCatalog.Own.Select(own => (own, SettingFlags.Many(own.Name, own.Values, own.Help)))];

    public GroupFlags(Command command) => _flags.ForEach(flag => command.Add(flag.Option));

    /// <summary>The first of them that was given, if any.</summary>
    public string? Given(ParseResult parsed) =>
        _flags.Find(flag => parsed.GetValue(flag.Option) is [_, ..]).Option?.Name;

    /// <summary><paramref name="shared"/> has the settings that a fit has too.</summary>
    public GroupSettings Read(ParseResult parsed, FitSettings shared)
    {
        var settings = GroupCatalog.WithShared(new(), shared);
        foreach (var (setting, option) in _flags)
        {
            string[] values = [.. (parsed.GetValue(option) ?? []).Distinct()];
            if (values is [var first, var second, ..] && setting.Name != "covariates")
            {
                throw new InputException($"--{setting.Name} is given as both '{first}' and '{second}'.");
            }

            settings = values.Aggregate(settings, (before, text) => GroupCatalog.Apply(before, setting, text));
        }

        return settings;
    }
}
