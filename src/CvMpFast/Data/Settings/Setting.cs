using System.Globalization;

namespace CvMpFast.Data;

/// <summary>How many values a setting takes.</summary>
internal enum Arity
{
    Switch,
    One,
    Pair,
    Many,
}

/// <summary>One setting as the command line, the C interface, Python and fit.json know it.</summary>
/// <param name="Name">The flag without its dashes.</param>
/// <param name="Values">What its value looks like, for help.</param>
/// <param name="Help">One line for help.</param>
/// <param name="Read">The value: null, a bool, a long, a double, a string, or an array of those.</param>
/// <param name="Write">Sets the value from text, or adds it where there may be many.</param>
internal sealed record Setting(
    string Name,
    string Values,
    string Help,
    Func<FitSettings, object?> Read,
    Func<FitSettings, string, FitSettings> Write)
{
    public Arity Arity { get; init; } = Arity.One;

    /// <summary>The type of its value, where that is one number, word or switch.</summary>
    public Type? Type { get; init; }

    /// <summary>Whether a value that is not null is allowed.</summary>
    public Func<object, bool> IsValid { get; init; } = _ => true;

    /// <summary>The allowed values, to end the sentence "it must be …".</summary>
    public string Allowed { get; init; } = Values.Replace("|", ", ", StringComparison.Ordinal);

    public static Setting Number(
        string name,
        string values,
        string help,
        Func<FitSettings, double?> read,
        Func<FitSettings, double, FitSettings> write,
        Func<double, bool> isValid,
        string allowed) =>
        new(name, values, help, s => read(s), (s, text) => write(s, ParseNumber(text)))
        {
            Type = typeof(double),
            IsValid = value => double.IsFinite((double)value) && isValid((double)value),
            Allowed = allowed,
        };

    public static Setting Probability(
        string name, string help, Func<FitSettings, double?> read, Func<FitSettings, double, FitSettings> write) =>
        Number(name, "P", help, read, write, p => p is > 0 and < 1, "between 0 and 1");

    public static Setting Count(
        string name,
        string help,
        Func<FitSettings, int?> read,
        Func<FitSettings, int, FitSettings> write,
        int least,
        int most) =>
        new(name, "N", help, s => (long?)read(s), (s, text) => write(s, int.Parse(text, CultureInfo.InvariantCulture)))
        {
            Type = typeof(long),
            IsValid = value => (long)value >= least && (long)value <= most,
            Allowed = Invariant($"a whole number from {least} to {most}"),
        };

    /// <summary>A choice among <paramref name="values"/>, which name the members of an enumeration in order.</summary>
    public static Setting Choice(
        string name,
        string values,
        string help,
        Func<FitSettings, int?> read,
        Func<FitSettings, int, FitSettings> write)
    {
        string[] words = values.Split('|');
        return new(
            name,
            values,
            help,
            s => read(s) is { } index ? words.ElementAtOrDefault(index) ?? Invariant($"{index}") : null,
            (s, text) => write(s, IndexOf(text.Trim().ToLowerInvariant())))
        {
            Type = typeof(string),
            IsValid = value => words.Contains((string)value),
            Allowed = "one of " + string.Join(", ", words),
        };

        int IndexOf(string word) => words.Contains(word) ? Array.IndexOf(words, word) : throw new FormatException();
    }

    public static Setting Switch(
        string name, string help, Func<FitSettings, bool> read, Func<FitSettings, bool, FitSettings> write) =>
        new(name, "true|false", help, s => read(s), (s, text) => write(s, bool.Parse(text)))
        {
            Type = typeof(bool),
            Arity = Arity.Switch,
        };

    public static string[] Words(string text, params char[] separators) =>
        text.Split(separators, StringSplitOptions.RemoveEmptyEntries | StringSplitOptions.TrimEntries);

    public static double ParseNumber(string text) =>
        double.Parse(text, NumberStyles.Float, CultureInfo.InvariantCulture);

    public FitSettings Apply(FitSettings settings, string text)
    {
        try
        {
            var changed = Write(settings, text);
            Check(changed);
            return changed;
        }
        catch (Exception error) when (error is FormatException or OverflowException)
        {
            throw new InputException($"--{Name} is '{text}', and it must be {Allowed}.", error);
        }
    }

    public void Check(FitSettings settings)
    {
        if (Read(settings) is { } value && !IsValid(value))
        {
            string shown = value is object[] many
                ? string.Join(' ', many.Select(item => Invariant($"{item}")))
                : Invariant($"{value}");
            throw new InputException($"--{Name} is '{shown}', and it must be {Allowed}.");
        }
    }
}
