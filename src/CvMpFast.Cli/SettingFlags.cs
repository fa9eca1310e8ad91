using System.CommandLine;
using CvMpFast.Data;

namespace CvMpFast.Cli;

internal static class SettingFlags
{
    /// <summary>Gives a command all of a fit's flags but --mask, which also takes files.</summary>
    public static SettingFlags<FitSettings> OfFit(Command command) =>
        new(command, SettingCatalog.All.Where(setting => setting.Name != "mask"));

    public static SettingFlags<FitSettings> Named(Command command, params string[] names) =>
        new(command, names.Select(SettingCatalog.Named));

    public static Option<bool> Switch(string name, string help) => new("--" + name) { Description = help };

    public static Option<string> One(string name, string values, string help) =>
        new("--" + name) { HelpName = values, Description = help };

    public static Option<string[]> Many(string name, string values, string help) =>
        new("--" + name) { HelpName = values, Description = help, Arity = ArgumentArity.OneOrMore };

    /// <summary>A flag that may also be followed by several values.</summary>
    public static Option<string[]> List(string name, string values, string help, ArgumentArity? arity = null)
    {
        var option = Many(name, values, help);
        option.Arity = arity ?? option.Arity;
        option.AllowMultipleArgumentsPerToken = true;
        return option;
    }

    public static Option<TNumber> Number<TNumber>(string name, string help, TNumber byDefault) =>
        new("--" + name) { HelpName = "N", Description = help, DefaultValueFactory = _ => byDefault };

    public static Option<string[]> MaskFlag() =>
        Many("mask", "FILE|auto|head|none", "The voxels to analyse. auto is the brain. [default: auto]");

    /// <summary>Applies --mask auto, head or none, and returns the files among its values.</summary>
    public static string[] ReadMask(string[]? values, ref FitSettings settings)
    {
        if (values is [var word] && word.ToLowerInvariant() is "auto" or "head" or "none")
        {
            settings = SettingCatalog.Named("mask").Apply(settings, word);
            return [];
        }

        return values ?? [];
    }
}

/// <summary>Gives a command a flag for each of some settings, and reads them back.</summary>
internal sealed class SettingFlags<T>
    where T : new()
{
    private readonly List<(Setting<T> Setting, Option Option)> _flags;

    public SettingFlags(Command command, IEnumerable<Setting<T>> settings)
    {
        _flags = [.. settings.Select(setting => (setting, Flag(setting)))];
        _flags.ForEach(flag => command.Add(flag.Option));
    }

    public string? FirstGiven(ParseResult parsed) =>
        _flags.Find(flag => Values(parsed, flag.Option).Length > 0).Option?.Name;

    public T Read(ParseResult parsed)
    {
        var settings = new T();
        foreach (var (setting, option) in _flags)
        {
            string[] values = Values(parsed, option);
            if (setting.Arity == Arity.One && values.Distinct().ToArray() is [var first, var second, ..])
            {
                throw new InputException($"--{setting.Name} is given as both '{first}' and '{second}'.");
            }

            if (setting.Arity == Arity.Pair && values.Length > 0)
            {
                values = [string.Join(' ', values)];
            }

            settings = values.Aggregate(settings, setting.Apply);
        }

        return settings;
    }

    private static string[] Values(ParseResult parsed, Option option) => option switch
    {
        Option<bool> flag => parsed.GetValue(flag) ? ["true"] : [],
        Option<string> one => parsed.GetValue(one) is { } text ? [text] : [],
        _ => parsed.GetValue((Option<string[]>)option) ?? [],
    };

    private static Option Flag(Setting<T> setting) => setting.Arity switch
    {
        Arity.Switch => SettingFlags.Switch(setting.Name, setting.Help),
        Arity.Once => SettingFlags.One(setting.Name, setting.Values, setting.Help),
        Arity.Pair => SettingFlags.List(setting.Name, setting.Values, setting.Help, new(2, 2)),
        _ => SettingFlags.Many(setting.Name, setting.Values, setting.Help),
    };
}
