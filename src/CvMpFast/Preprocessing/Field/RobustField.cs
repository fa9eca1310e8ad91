namespace CvMpFast.Preprocessing;

/// <summary>Fits a slice's polynomial to a map of its cells, leaving out the places that are active.</summary>
internal sealed class RobustField(SliceCells cells)
{
    private const int AbsoluteDeviationSteps = 6;
    private const int RejectingSteps = 8;

    /// <summary>A cell this many standard deviations from the fit has no weight (Tukey's biweight).</summary>
    private const double Cutoff = 3.5;

    /// <summary>A fit whose mean loss is below this leaves only noise, which has 0.19.</summary>
    private const double NoiseLoss = 0.23;

    /// <summary>What a rival gains by chance: a little in the mean loss, and the whole loss of a few cells.</summary>
    private const double LeastMargin = 0.02, CellsOfMargin = 3;

    /// <summary>The share of a slice's cells that a second start rests on.</summary>
    private const double StartShare = 0.6;

    /// <summary>
    /// Parts of the slice to start from. Each is the cells where a polynomial of the terms 1, a, b, a², ab, b² is
    /// lowest.
    /// </summary>
    private static readonly double[][] StartRegions =
    [
        [0, 1], [0, -1], // the left side, where a is low, and the right
        [0, 0, 1], [0, 0, -1], // the top and the bottom
        [0, 1, 1], [0, 1, -1], [0, -1, 1], [0, -1, -1], // the four corners
        [0, 0, 0, 1], [0, 0, 0, 0, 0, 1], // a², b²: an upright and a level band through the middle
        [0, 0, 0, 1, 2, 1], [0, 0, 0, 1, -2, 1], // (a ± b)²: the two diagonal bands
        [0, 0, 0, 1, 0, 1], // a² + b²: the middle
        [0, 0, 0, -1, 0, -1], // the rim
    ];

    private readonly double[] _weights = cells.Weights;
    private readonly double[][] _terms = cells.Terms;

    /// <summary>
    /// Least squares, then steps towards least absolute deviations, then steps that reject outlying cells. Activation
    /// that is broad, or at the slice's edge, can bend that fit towards itself. So fits that start from parts of the
    /// slice, or from no field at all, replace it where they are clearly better.
    /// </summary>
    /// <param name="means">The map.</param>
    /// <param name="noField">The polynomial that the map has if no field follows its course.</param>
    public double[] Fit(double[] means, double[] noField)
    {
        double[] fit = Solve(means, Array.ConvertAll(means, _ => 1.0));
        for (int step = 0; step < AbsoluteDeviationSteps; step++)
        {
            fit = Solve(means, Array.ConvertAll(Distances(means, fit), distance => 1 / Math.Max(1, distance)));
        }

        fit = RejectOutliers(means, fit);
        if (Loss(Distances(means, fit), 1) < NoiseLoss)
        {
            return fit;
        }

        var starts = StartRegions.Select(region => Solve(means, LowestCells(region)));
        double[] rival = RejectOutliers(means, starts.MinBy(start => Numbers.Median(Distances(means, start)))!);

        // That rival was picked from many, so it must win by more than chance gives, which is more among few cells.
        double margin = LeastMargin + (CellsOfMargin / means.Length);
        fit = Better(means, fit, rival, Spread(Distances(means, rival)), margin);

        // Few courses have much of the field, and what they have is mostly level. Around no field at all, up to two
        // thirds of the cells may be active.
        double[] level = [.. noField];
        level[0] += Numbers.Median([.. means.Zip(Values(noField), (mean, none) => mean - none)]);
        foreach (double[] start in (double[][])[noField, level])
        {
            double[] near = RejectOutliers(means, start, QuietSpread(Distances(means, start)));
            fit = Better(means, fit, near, QuietSpread(Distances(means, near)), margin: 0);
        }

        return fit;
    }

    private double[] Better(double[] means, double[] fit, double[] rival, double spread, double margin) =>
        Loss(Distances(means, rival), spread) < Loss(Distances(means, fit), spread) - margin ? rival : fit;

    /// <summary>Noise that is correlated in time or space spreads the cells by more than their weights say.</summary>
    private static double Spread(double[] distances) =>
        Math.Max(1, Numbers.MedianToDeviation * Numbers.Median(distances));

    /// <summary>How far the quietest third of the cells reaches.</summary>
    private static double QuietSpread(double[] distances) =>
        Math.Max(1, Numbers.Select<double>(distances, distances.Length / 3));

    /// <summary>Tukey's weight of a cell: (1 − (distance / cutoff)²)² within the cutoff, and 0 beyond.</summary>
    private static double Biweight(double distance, double spread) =>
        Inside(distance, spread) * Inside(distance, spread);

    private static double Inside(double distance, double spread) =>
        Math.Max(0, 1 - (distance * distance / (spread * spread * Cutoff * Cutoff)));

    /// <summary>The biweight's own loss, in which a rejected cell counts 1.</summary>
    private static double Loss(double[] distances, double spread) =>
        distances.Average(distance => 1 - Math.Pow(Inside(distance, spread), 3));

    private double[] RejectOutliers(double[] means, double[] fit, double? givenSpread = null)
    {
        for (int step = 0; step < RejectingSteps; step++)
        {
            double[] distances = Distances(means, fit);
            double spread = givenSpread ?? Spread(distances);
            fit = Solve(means, Array.ConvertAll(distances, distance => Biweight(distance, spread)));
        }

        return fit;
    }

    /// <summary>1 for the cells where a polynomial is lowest, and 0 for the others.</summary>
    private double[] LowestCells(double[] polynomial)
    {
        double[] order = Values(polynomial);
        double last = Numbers.Select<double>([.. order], (int)(StartShare * order.Length));
        return Array.ConvertAll(order, value => value <= last ? 1.0 : 0);
    }

    private double[] Values(double[] polynomial)
    {
        var values = new double[_weights.Length];
        for (int j = 0; j < polynomial.Length; j++)
        {
            Numbers.AddScaled(values, _terms[j], polynomial[j]);
        }

        return values;
    }

    /// <summary>How far each cell is from the fit, in standard deviations.</summary>
    private double[] Distances(double[] means, double[] fit)
    {
        double[] distances = Values(fit);
        for (int cell = 0; cell < means.Length; cell++)
        {
            distances[cell] = Math.Abs(means[cell] - distances[cell]) * Math.Sqrt(_weights[cell]);
        }

        return distances;
    }

    private double[] Solve(double[] means, double[] trust)
    {
        double[] gram = new double[FieldTerms.Count * FieldTerms.Count], score = new double[FieldTerms.Count];
        double[] weighted = new double[means.Length];
        for (int j = 0; j < FieldTerms.Count; j++)
        {
            double[] term = _terms[j];
            for (int cell = 0; cell < weighted.Length; cell++)
            {
                weighted[cell] = trust[cell] * _weights[cell] * term[cell];
            }

            score[j] = Numbers.Dot(weighted, means);
            for (int k = 0; k <= j; k++)
            {
                gram[(j * FieldTerms.Count) + k] = gram[(k * FieldTerms.Count) + j] = Numbers.Dot(weighted, _terms[k]);
            }
        }

        return FieldTerms.Multiply(FieldTerms.Invert(gram), score);
    }
}
