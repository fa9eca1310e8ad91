using System.Globalization;

namespace CvMpFast.Data;

internal enum Arity
{
    Switch,
    One,

    /// <summary>One, whose flag may not be repeated even with the same value.</summary>
    Once,
    Pair,
    Many,
}

internal static class Setting
{
    public static string[] Words(string text, params char[] separators) =>
        text.Split(separators, StringSplitOptions.RemoveEmptyEntries | StringSplitOptions.TrimEntries);

    public static double ParseNumber(string text) =>
        double.Parse(text, NumberStyles.Float, CultureInfo.InvariantCulture);
}

/// <summary>
/// One setting as the command line, the C interface, Python and fit.json know it. <paramref name="Name"/> is its flag
/// without the dashes. <paramref name="Read"/> gives null, a bool, a number, a string, or an array of those.
/// <paramref name="Write"/> sets the value from text, or adds it where there may be many.
/// </summary>
internal sealed record Setting<T>(
    string Name,
    string Values,
    string Help,
    Func<T, object?> Read,
    Func<T, string, T> Write)
{
    public Arity Arity { get; init; } = Arity.One;

    /// <summary>The type of its value, where that is one number, word or switch.</summary>
    public Type? Type { get; init; }

    /// <summary>Whether a value that is not null is allowed.</summary>
    public Func<object, bool> IsValid { get; init; } = _ => true;

    /// <summary>The allowed values, to end the sentence "it must be …".</summary>
    public string Allowed { get; init; } = Values.Replace("|", ", ", StringComparison.Ordinal);

    /// <summary>What ends "and it …" for text that cannot be read, where that is not <see cref="Allowed"/>.</summary>
    public string? Syntax { get; init; }

    public static Setting<T> Number(
        string name,
        string values,
        string help,
        Func<T, double?> read,
        Func<T, double, T> write,
        Func<double, bool> isValid,
        string allowed) =>
        new(name, values, help, s => read(s), (s, text) => write(s, Setting.ParseNumber(text)))
        {
            Type = typeof(double),
            IsValid = value => double.IsFinite((double)value) && isValid((double)value),
            Allowed = allowed,
        };

    public static Setting<T> Probability(
        string name, string help, Func<T, double?> read, Func<T, double, T> write) =>
        Number(name, "P", help, read, write, p => p is > 0 and < 1, "between 0 and 1");

    public static Setting<T> Count(
        string name,
        string help,
        Func<T, int?> read,
        Func<T, int, T> write,
        int least,
        int most) =>
        new(name, "N", help, s => (long?)read(s), (s, text) => write(s, int.Parse(text, CultureInfo.InvariantCulture)))
        {
            Type = typeof(long),
            IsValid = value => (long)value >= least && (long)value <= most,
            Allowed = Invariant($"a whole number from {least} to {most}"),
        };

    /// <summary>A choice among <paramref name="values"/>, which name the members of an enumeration in order.</summary>
    public static Setting<T> Choice(
        string name,
        string values,
        string help,
        Func<T, int?> read,
        Func<T, int, T> write)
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

    public static Setting<T> Switch(
        string name, string help, Func<T, bool> read, Func<T, bool, T> write) =>
        new(name, "true|false", help, s => read(s), (s, text) => write(s, bool.Parse(text)))
        {
            Type = typeof(bool),
            Arity = Arity.Switch,
        };

    public T Apply(T settings, string text)
    {
        try
        {
            var changed = Write(settings, text);
            Check(changed);
            return changed;
        }
        catch (Exception error) when (error is FormatException or OverflowException)
        {
            throw new InputException($"--{Name} is '{text}', and it {Syntax ?? $"must be {Allowed}."}", error);
        }
    }

    public void Check(T settings)
    {
        if (Read(settings) is { } value && !IsValid(value))
        {
            string text = value is object[] many
                ? string.Join(' ', many.Select(item => Invariant($"{item}")))
                : Invariant($"{value}");
            throw new InputException($"--{Name} is '{text}', and it must be {Allowed}.");
        }
    }
}
