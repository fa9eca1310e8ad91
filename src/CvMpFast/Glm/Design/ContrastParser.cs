using System.Buffers;
using System.Globalization;

namespace CvMpFast.Glm;

/// <summary>
/// Reads a linear expression of conditions, such as <c>(face + body)/2 - house</c>. A condition is written by its
/// name, whatever characters that holds, by its file label, or in quotes. Spellings are tried in order.
/// </summary>
internal sealed class ContrastParser(string text, List<(string Spelling, int Condition)> names, int count, string noun)
{
    private const int DeepestNesting = 32;

    private static readonly SearchValues<char> Operators = SearchValues.Create("+-*/()");
    private int _at;

    /// <summary>
    /// The weights that are not 0. Throws <see cref="FormatException"/> with the cause, which calls a name by the noun.
    /// </summary>
    public static Dictionary<string, double> Parse(
        string text, IReadOnlyList<string> conditions, string noun = "condition")
    {
        text = UnicodeForm.Composed(text);
        var spellings = conditions.Index().Concat(Labels.Distinct(conditions).Index())
            .Select(entry => (Spelling: UnicodeForm.Composed(entry.Item), Condition: entry.Index))
            .DistinctBy(entry => entry.Spelling)
            .ToList();
        var longestFirst = spellings.OrderByDescending(entry => entry.Spelling.Length);
        double[] weights = new ContrastParser(text, [.. longestFirst], conditions.Count, noun).Whole();
        if (Otherwise([.. spellings.OrderBy(s => s.Spelling.Length)]) is { } other && !other.SequenceEqual(weights))
        {
            throw new FormatException(
                $"it can be read in two ways, as a {noun}'s name holds an operator. Put names in double quotes");
        }

        return conditions.Index().Where(c => weights[c.Index] != 0).ToDictionary(c => c.Item, c => weights[c.Index]);

        double[]? Otherwise(List<(string, int)> shortestFirst)
        {
            try
            {
                return new ContrastParser(text, shortestFirst, conditions.Count, noun).Whole();
            }
            catch (FormatException)
            {
                return null;
            }
        }
    }

    // A value is a weight for each condition, and then a plain number.
    private static bool IsNumber(double[] value) => !value.AsSpan(..^1).ContainsAnyExcept(0);

    private static double[] Scaled(double[] value, double factor) =>
        Array.ConvertAll(value, weight => weight == 0 ? 0 : weight * factor);

    private double[] Whole()
    {
        double[] value = Sum(0);
        if (Peek() is not null)
        {
            throw Unexpected();
        }

        if (value[^1] != 0)
        {
            throw new FormatException($"a number stands alone; it must multiply a {noun}");
        }

        if (IsNumber(value))
        {
            throw new FormatException("all its weights are 0");
        }

        bool isExtreme = value.Any(weight => weight != 0 && Math.Abs(weight) is not (> 1e-9 and < 1e9));
        return isExtreme ? throw new FormatException("a weight is outside 1e-9 to 1e9") : value[..^1];
    }

    private double[] Sum(int depth)
    {
        double[] sum = Product(depth);
        while (Peek() is '+' or '-')
        {
            double sign = text[_at++] == '+' ? 1 : -1;
            Numbers.AddScaled(sum, Product(depth), sign);
        }

        return sum;
    }

    private double[] Product(int depth)
    {
        double[] product = Factor(depth, followsOperator: false);
        while (Peek() is '*' or '/')
        {
            bool divides = text[_at++] == '/';
            double[] factor = Factor(depth, followsOperator: divides || !IsNumber(product));
            product = IsNumber(factor) ? Scaled(product, divides ? 1 / factor[^1] : factor[^1])
                : IsNumber(product) && !divides ? Scaled(factor, product[^1])
                : throw new FormatException($"{noun}s can be multiplied and divided only by numbers");
        }

        return product;
    }

    /// <summary>
    /// Where a condition is named like a number, a number is meant only where no condition can stand.
    /// </summary>
    private double[] Factor(int depth, bool followsOperator)
    {
        if (depth > DeepestNesting)
        {
            throw new FormatException("it is nested too deeply");
        }

        char next = Peek() ?? throw new FormatException("it ends too early");
        var value = new double[count + 1];
        var (number, numberEnd) = NumberAhead();
        bool isFactor = numberEnd > _at && (followsOperator || text.AsSpan(numberEnd).TrimStart().StartsWith('*'));
        if (!isFactor && ConditionAhead() is { } ahead)
        {
            value[ahead.Condition] = 1;
            _at = ahead.End;
        }
        else if (numberEnd > _at)
        {
            value[^1] = number;
            _at = numberEnd;
        }
        else if (next is '+' or '-')
        {
            _at++;
            value = Scaled(Factor(depth + 1, followsOperator), next == '+' ? 1 : -1);
        }
        else if (next == '(')
        {
            _at++;
            value = Sum(depth + 1);
            _at += Peek() == ')' ? 1 : throw new FormatException("a ')' is missing");
        }
        else
        {
            throw Unexpected();
        }

        return value;
    }

    private (int Condition, int End)? ConditionAhead()
    {
        char next = text[_at];
        foreach (var (spelling, condition) in names)
        {
            string[] forms = next is '"' or '\'' or '`' ? [next + spelling + next, spelling] : [spelling];
            foreach (string written in forms)
            {
                if (text.AsSpan(_at).StartsWith(written, StringComparison.Ordinal) && EndsTerm(_at + written.Length))
                {
                    return (condition, _at + written.Length);
                }
            }
        }

        return null;
    }

    private (double Value, int End) NumberAhead()
    {
        int end = _at;
        while (end < text.Length && ContinuesNumber(end))
        {
            end++;
        }

        var digits = text.AsSpan(_at..end);
        bool isNumber = double.TryParse(digits, NumberStyles.Float, CultureInfo.InvariantCulture, out double value);
        return isNumber && EndsTerm(end) ? (value, end) : (0, _at);
    }

    private bool ContinuesNumber(int position) => text[position] switch
    {
        (>= '0' and <= '9') or '.' => true,
        'e' or 'E' => position > _at,
        '+' or '-' => position > _at && text[position - 1] is 'e' or 'E',
        _ => false,
    };

    private bool EndsTerm(int position) =>
        text.AsSpan(position).TrimStart() is not [var next, ..] || Operators.Contains(next);

    private char? Peek()
    {
        _at = text.Length - text.AsSpan(_at).TrimStart().Length;
        return _at < text.Length ? text[_at] : null;
    }

    private FormatException Unexpected()
    {
        int length = text.AsSpan(_at + 1).IndexOfAny(Operators);
        string term = length < 0 ? text[_at..] : text.Substring(_at, length + 1);
        return new($"'{term.Trim()}' is not a {noun}");
    }
}
