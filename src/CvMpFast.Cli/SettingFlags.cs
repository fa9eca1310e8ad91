using System.CommandLine;
using CvMpFast.Data;

namespace CvMpFast.Cli;

/// <summary>Gives a command the flags of some of the engine's settings, and reads them back.</summary>
internal sealed class SettingFlags
{
    private readonly List<(Setting Setting, Option Option)> _flags;

    public SettingFlags(Command command, IEnumerable<Setting> settings)
    {
        _flags = [.. settings.Select(setting => (setting, Flag(setting)))];
        _flags.ForEach(flag => command.Add(flag.Option));
    }

    /// <summary>All but --mask, which also takes files.</summary>
    public static IEnumerable<Setting> OfFit => SettingCatalog.All.Where(setting => setting.Name != "mask");

    /// <summary>Gives a command the flags of the settings with these names.</summary>
    public static SettingFlags Named(Command command, params string[] names) =>
        new(command, names.Select(SettingCatalog.Named));

    /// <summary>A flag that takes no value.</summary>
    public static Option<bool> Switch(string name, string help) => new("--" + name) { Description = help };

    /// <summary>A flag that takes one value.</summary>
    public static Option<string> One(string name, string values, string help) =>
        new("--" + name) { HelpName = values, Description = help };

    /// <summary>A flag that may be repeated.</summary>
    public static Option<string[]> Many(string name, string values, string help) =>
        new("--" + name) { HelpName = values, Description = help, Arity = ArgumentArity.OneOrMore };

    public static Option<string[]> MaskFlag() =>
        Many("mask", "FILE|auto|none", "The voxels to analyse. [default: auto]");

    /// <summary>Applies --mask auto or none, and returns the files among its values.</summary>
    public static string[] ReadMask(string[]? values, ref FitSettings settings)
    {
        if (values is [var word] && word.ToLowerInvariant() is "auto" or "none")
        {
            settings = SettingCatalog.Named("mask").Apply(settings, word);
            return [];
        }

        return values ?? [];
    }

    public FitSettings Read(ParseResult parsed)
    {
        var settings = new FitSettings();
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

    /// <summary>What a flag was given, as text. A switch that is set gives "true".</summary>
    private static string[] Values(ParseResult parsed, Option option)
    {
        if (option is Option<bool> flag)
        {
            return parsed.GetValue(flag) ? ["true"] : [];
        }

        return parsed.GetValue((Option<string[]>)option) ?? [];
    }

    private static Option Flag(Setting setting)
    {
        if (setting.Arity == Arity.Switch)
        {
            return Switch(setting.Name, setting.Help);
        }

        var option = Many(setting.Name, setting.Values, setting.Help);
        if (setting.Arity == Arity.Pair)
        {
            option.Arity = new(2, 2);
            option.AllowMultipleArgumentsPerToken = true;
        }

        return option;
    }
}
