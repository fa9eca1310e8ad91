using CvMpFast.Files.Formats;
using CvMpFast.Glm;

namespace CvMpFast.Files.Subject;

internal static class ContrastText
{
    private const string AgainstBaseline = " against the unmodelled baseline";

    /// <summary>As "face − house", or "face against the unmodelled baseline".</summary>
    public static string Definition(Contrast contrast, FitResult result)
    {
        if (contrast.IsF)
        {
            return $"a joint (F) test of {Phrases.And(contrast.Rows.Select(Formula))}";
        }

        var conditions = result.Runs.SelectMany(run => run.Design.Conditions).Select(column => column.Name).ToList();
        bool hasSlope = result.Settings.Modulators.Count > 0
            && contrast.Weights.Keys.Any(name => Modulators.IsOne(name, conditions));
        bool isBalanced = Math.Abs(contrast.Weights.Values.Sum()) < 1e-9 * contrast.Weights.Values.Max(Math.Abs);
        return Formula(contrast.Weights)
            + (hasSlope ? ", for each unit of the modulator" : isBalanced ? "" : AgainstBaseline);
    }

    public static IEnumerable<string> Sentences(FitResult result)
    {
        if (result.Settings.Modulators.Count > 0)
        {
            yield return $"Events were modulated by {Phrases.And(result.Settings.Modulators)}, centred within each "
                + "condition and run, and not orthogonalised.";
        }

        var defined = result.Contrasts.Select(maps => (maps.Name, Text: Definition(maps.Definition, result))).ToList();
        var plain = defined.FindAll(contrast => contrast.Text == contrast.Name + AgainstBaseline);
        if (plain.Count > 0)
        {
            string names = Phrases.And(plain.Select(contrast => contrast.Name));
            yield return (plain.Count > 1 ? $"Each of the conditions {names}" : $"The condition {names}")
                + " was contrasted with the unmodelled baseline.";
        }

        foreach (var (name, text) in defined.Except(plain))
        {
            yield return $"The contrast {name} was {text}.";
        }
    }

    /// <summary>The positive terms come first.</summary>
    private static string Formula(IReadOnlyDictionary<string, double> weights)
    {
        var terms = weights.OrderBy(term => term.Value < 0).Select((term, index) =>
        {
            string sign = term.Value < 0 ? index == 0 ? "−" : " − " : index == 0 ? "" : " + ";
            return sign + (Math.Abs(term.Value) == 1 ? "" : $"{Phrases.Rounded(Math.Abs(term.Value))} × ") + term.Key;
        });
        return string.Concat(terms);
    }
}
