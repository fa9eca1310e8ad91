using System.CommandLine;
using CvMpFast.Settings;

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

    /// <summary>A flag that may be repeated.</summary>
    public static Option<string[]> Many(string name, string values, string help) => new("--" + name) { HelpName = values, Description = help, Arity = ArgumentArity.OneOrMore };

    public static Option<string[]> MaskFlag() => Many("mask", "FILE|auto|none", "The voxels to analyse. [default: auto]");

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
            string[] values = option is Option<bool> flag ? (parsed.GetValue(flag) ? ["true"] : []) : parsed.GetValue((Option<string[]>)option) ?? [];
            if (setting.Arity == Arity.One && values.Distinct().Count() > 1)
            {
                throw new InputException($"--{setting.Name} is given as both '{values[0]}' and '{values.First(value => value != values[0])}'.");
            }

            settings = (setting.Arity == Arity.Pair && values.Length > 0 ? [string.Join(' ', values)] : values).Aggregate(settings, setting.Apply);
        }

        return settings;
    }

    private static Option Flag(Setting setting)
    {
        if (setting.Arity == Arity.Switch)
        {
            return new Option<bool>("--" + setting.Name) { Description = setting.Help };
        }

        var option = Many(setting.Name, setting.Values, setting.Help);
        if (setting.Arity == Arity.Pair)
        {
            (option.Arity, option.AllowMultipleArgumentsPerToken) = (new(2, 2), true);
        }

        return option;
    }
}
