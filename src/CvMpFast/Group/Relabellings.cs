using CvMpFast.Runtime;

namespace CvMpFast.Group;

/// <summary>
/// The designs that a contrast is compared with. The first is the real one. For the mean, subjects' rows change sign.
/// For a covariate, they are permuted. Each is fitted to the residuals of the other columns, which stay with their
/// subjects' errors and gaps. That is Freedman and Lane's scheme, with the design permuted and not the data.
/// </summary>
internal sealed class Relabellings
{
    /// <summary>For each design and subject: the row that it gets, counted from 1, and negative if flipped.</summary>
    private readonly List<int[]> _rows;

    public Relabellings(GroupTerm term, GroupDesign design, GroupSettings settings)
    {
        Term = term;
        int[] real = [.. Enumerable.Range(1, design.Subjects)];
        var all = term.IsMean ? AllSigns(real) : AllOrders(design);
        _rows = [.. all.Take(settings.Permutations + 2)];
        IsComplete = _rows.Count <= settings.Permutations + 1;
        if (!IsComplete)
        {
            using var arena = new Arena();
            var random = new LaneRandom<Lanes128>(arena, (ulong)settings.Seed);
            _rows = [real, .. Enumerable.Range(0, settings.Permutations).Select(_ => Draw(real, random))];
        }
    }

    public GroupTerm Term { get; }

    public int Count => _rows.Count;

    public bool IsComplete { get; }

    /// <summary>A subject's entry in a vector of a design's orthonormal basis.</summary>
    public double Entry(int design, int column, int subject)
    {
        int row = _rows[design][subject];
        return row > 0 ? Term.Basis[column][row - 1] : -Term.Basis[column][-row - 1];
    }

    /// <summary>A pattern and its opposite give the same two-sided test, so the last subject keeps its sign.</summary>
    private static IEnumerable<int[]> AllSigns(int[] real)
    {
        for (long code = 0; code < 1L << Math.Min(real.Length - 1, 40); code++)
        {
            yield return Array.ConvertAll(real, row => row <= 40 && ((code >> (row - 1)) & 1) != 0 ? -row : row);
        }
    }

    /// <summary>
    /// Each distinct order of the design's rows, in dictionary order from the real one on and round to it again. Equal
    /// rows all go by the number of the first of them.
    /// </summary>
    private static IEnumerable<int[]> AllOrders(GroupDesign design)
    {
        var subjects = Enumerable.Range(0, design.Subjects);
        int[] real = [.. subjects.Select(subject =>
            1 + subjects.First(other => design.Columns.All(column => column.Values[other] == column.Values[subject])))];
        int[] order = [.. real];
        do
        {
            yield return [.. order];
            int pivot = order.Length - 2;
            while (pivot >= 0 && order[pivot] >= order[pivot + 1])
            {
                pivot--;
            }

            if (pivot >= 0)
            {
                int larger = Array.FindLastIndex(order, row => row > order[pivot]);
                (order[pivot], order[larger]) = (order[larger], order[pivot]);
            }

            order.AsSpan(pivot + 1).Reverse();
        }
        while (!order.SequenceEqual(real));
    }

    private int[] Draw(int[] real, LaneRandom<Lanes128> random)
    {
        int[] rows = [.. real];
        for (int i = 0; i < rows.Length; i++)
        {
            float uniform = random.NextUniform();
            if (Term.IsMean)
            {
                rows[i] *= uniform < 0.5f ? -1 : 1;
                continue;
            }

            int other = (int)((double)uniform * (i + 1));
            (rows[i], rows[other]) = (rows[other], rows[i]);
        }

        return rows;
    }
}
