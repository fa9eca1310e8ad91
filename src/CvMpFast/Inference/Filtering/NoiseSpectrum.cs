using MathNet.Numerics.LinearAlgebra;

namespace CvMpFast.Inference;

/// <summary>
/// The shape of the noise's spectrum in a filtered run. Smoothing keeps the slow noise that spans voxels, so each width
/// has its own. A sham that is faster or slower than the task would otherwise meet less noise or more.
/// </summary>
internal static class NoiseSpectrum
{
    /// <summary>The log spectrum is a polynomial of so many terms in √frequency: too stiff to follow a task.</summary>
    private const int Terms = 3;

    /// <summary>
    /// The factor that whitens each coefficient, and leaves their mean variance as it was. The polynomial is fitted to
    /// log(power / kept) by least squares with the weights kept², where kept is <see cref="CosineBasis.Kept"/>.
    /// </summary>
    public static double[] Whitening(ImageStack images, int voxels, double[] kept)
    {
        const double Ridge = 1e-6, Tiny = 1e-12;
        double[] powers = MeanPowers(images, voxels, kept.Length);
        double[] logPowers = [.. powers.Zip(kept, (power, share) => Math.Log((power + Tiny) / (share + Tiny)))];
        double[][] terms = [.. Enumerable.Range(0, Terms)
            .Select(j => kept.Select((_, k) => Math.Pow((k + 1.0) / kept.Length, j / 2.0)).ToArray())];
        double[][] weighted = Array.ConvertAll(terms, term => term.Zip(kept, (x, w) => w * w * x).ToArray());
        var gram = Numbers.Products(weighted, terms) + Matrix<double>.Build.DenseDiagonal(Terms, Ridge);
        double[] fit = gram.Solve(Numbers.Products(weighted, [logPowers]).Column(0)).ToArray();
        double[] spectrum = Array.ConvertAll(Numbers.Combination(terms, fit), Math.Exp);
        double mean = Numbers.Dot(spectrum, kept) / kept.Sum();
        return Array.ConvertAll(spectrum, power => Math.Sqrt(mean / power));
    }

    /// <summary>Each cosine's share of a voxel's variance, summed over a sample of the voxels.</summary>
    private static double[] MeanPowers(ImageStack images, int voxels, int count)
    {
        double[] powers = new double[count], squares = new double[count];
        foreach (int voxel in Numbers.Sample(voxels))
        {
            for (int k = 0; k < count; k++)
            {
                double coefficient = images[k, voxel];
                squares[k] = coefficient * coefficient;
            }

            Numbers.AddScaled(powers, squares, 1 / (squares.Sum() + 1e-20));
        }

        return powers;
    }
}
