using System.Numerics.Tensors;

namespace CvMpFast.Preprocessing;

/// <summary>Fits a slice's polynomial to a map of its bins, leaving out the regions that are active.</summary>
internal sealed class RobustField(BinnedSlice bins, double[] map)
{
    private const int AbsoluteDeviationSteps = 6;
    private const int RejectingSteps = 8;

    /// <summary>A bin this many standard deviations from the fit has no weight (Tukey's biweight).</summary>
    public const double Cutoff = 3.5;

    /// <summary>A fit whose mean loss is below this leaves only noise, which has 0.19.</summary>
    private const double NoiseLoss = 0.23;

    /// <summary>What a rival gains by chance: a little in the mean loss, and the whole loss of a few bins.</summary>
    private const double LeastMargin = 0.02, BinsOfMargin = 3;

    /// <summary>The share of a slice's bins that a second start rests on.</summary>
    private const double StartShare = 0.6;

    /// <summary>
    /// Parts of the slice to start from. Each is the bins where a polynomial of the terms 1, a, b, a², ab, b² is
    /// lowest.
    /// </summary>
    private static readonly double[][] StartRegions =
    [
        [0, 1], [0, -1], // the left side, where a is low, and the right
        [0, 0, 1], [0, 0, -1], // the top and the bottom
        [0, 1, 1], [0, 1, -1], [0, -1, 1], [0, -1, -1], // the four corners
        [0, 0, 0, 1], [0, 0, 0, 0, 0, 1], // a², b²: a vertical and a horizontal band through the middle
        [0, 0, 0, 1, 2, 1], [0, 0, 0, 1, -2, 1], // (a ± b)²: the two diagonal bands
        [0, 0, 0, 1, 0, 1], // a² + b²: the middle
        [0, 0, 0, -1, 0, -1], // the rim
    ];

    /// <summary>
    /// Least squares, then steps towards least absolute deviations, then steps that reject outlying bins. Activation
    /// that is broad, or at the slice's edge, can bend that fit towards itself. So fits that start from parts of the
    /// slice, or from no field at all, replace it where they are clearly better.
    /// </summary>
    /// <param name="noField">The polynomial that the map has if no field follows its time course.</param>
    public double[] Fit(double[] noField)
    {
        double[] fit = Solve(Array.ConvertAll(map, _ => 1.0));
        for (int step = 0; step < AbsoluteDeviationSteps; step++)
        {
            fit = Solve(Array.ConvertAll(Distances(fit), distance => 1 / Math.Max(1, distance)));
        }

        fit = RejectOutliers(fit);
        if (Loss(Distances(fit), 1) < NoiseLoss)
        {
            return fit;
        }

        var starts = StartRegions.Select(region => Solve(LowestBins(region)));
        double[] rival = RejectOutliers(starts.MinBy(start => Numbers.Median(Distances(start)))!);

        // That rival was picked from many, so it must win by more than chance gives, which is more among few bins.
        double margin = LeastMargin + (BinsOfMargin / map.Length);
        fit = Better(fit, rival, Spread(Distances(rival)), margin);

        // Few time courses have much of the field, and what they have is mostly uniform. Around no field at all, up to
        // two thirds of the bins may be active.
        double[] shifted = [.. noField];
        shifted[0] += Numbers.Median([.. map.Zip(Values(noField), (value, none) => value - none)]);
        foreach (double[] start in (double[][])[noField, shifted])
        {
            double[] near = RejectOutliers(start, QuietSpread(Distances(start)));
            fit = Better(fit, near, QuietSpread(Distances(near)), margin: 0);
        }

        return fit;
    }

    private double[] Better(double[] fit, double[] rival, double spread, double margin) =>
        Loss(Distances(rival), spread) < Loss(Distances(fit), spread) - margin ? rival : fit;

    /// <summary>Noise that is correlated in time or space spreads the bins by more than their weights say.</summary>
    private static double Spread(double[] distances) =>
        Math.Max(1, Numbers.MedianToDeviation * Numbers.Median(distances));

    /// <summary>How far the quietest third of the bins reaches.</summary>
    private static double QuietSpread(double[] distances) =>
        Math.Max(1, Numbers.Select<double>(distances, distances.Length / 3));

    /// <summary>Tukey's weight of a bin: (1 − (distance / cutoff)²)² within the cutoff, and 0 beyond.</summary>
    private static double Biweight(double distance, double spread) =>
        Inside(distance, spread) * Inside(distance, spread);

    private static double Inside(double distance, double spread) =>
        Math.Max(0, 1 - (distance * distance / (spread * spread * Cutoff * Cutoff)));

    /// <summary>The biweight's own loss, in which a rejected bin counts 1.</summary>
    private static double Loss(double[] distances, double spread) =>
        distances.Average(distance => 1 - Math.Pow(Inside(distance, spread), 3));

    private double[] RejectOutliers(double[] fit, double? givenSpread = null)
    {
        for (int step = 0; step < RejectingSteps; step++)
        {
            double[] distances = Distances(fit);
            double spread = givenSpread ?? Spread(distances);
            fit = Solve(Array.ConvertAll(distances, distance => Biweight(distance, spread)));
        }

        return fit;
    }

    /// <summary>1 for the bins where a polynomial is lowest, and 0 for the others.</summary>
    private double[] LowestBins(double[] polynomial)
    {
        double[] order = Values(polynomial);
        double last = Numbers.Select<double>([.. order], (int)(StartShare * order.Length));
        return Array.ConvertAll(order, value => value <= last ? 1.0 : 0);
    }

    private double[] Values(double[] polynomial) => Numbers.Combination(bins.Terms, polynomial);

    /// <summary>How far each bin is from the fit, in standard deviations.</summary>
    private double[] Distances(double[] fit)
    {
        double[] distances = Values(fit);
        for (int bin = 0; bin < map.Length; bin++)
        {
            distances[bin] = Math.Abs(map[bin] - distances[bin]) * Math.Sqrt(bins.Weights[bin]);
        }

        return distances;
    }

    /// <summary>(P'WP)⁻¹ P'W · map, where W is each bin's precision times its robust weight.</summary>
    private double[] Solve(double[] robustWeights)
    {
        double[] weights = Product(robustWeights, bins.Weights);
        double[][] weighted = Array.ConvertAll(bins.Terms, term => Product(weights, term));
        double[][] gram = Array.ConvertAll(bins.Terms, term => Array.ConvertAll(weighted, w => Numbers.Dot(w, term)));
        return Numbers.Combination(FieldTerms.Invert(gram), Array.ConvertAll(weighted, w => Numbers.Dot(w, map)));
    }

    private static double[] Product(double[] left, double[] right)
    {
        var product = new double[left.Length];
        TensorPrimitives.Multiply(left, right, product);
        return product;
    }
}
