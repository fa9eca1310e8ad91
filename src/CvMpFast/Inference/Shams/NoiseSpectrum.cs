using CvMpFast.Data;
using CvMpFast.Runtime;
using MathNet.Numerics.LinearAlgebra;

namespace CvMpFast.Inference;

/// <summary>
/// The shape of the noise's spectrum in a filtered run. Smoothing keeps the slow noise that spans voxels, so each width
/// has its own. A sham that is faster or slower than the task would otherwise meet less noise or more.
/// </summary>
internal static class NoiseSpectrum
{
    /// <summary>
    /// The log spectrum is a polynomial of so many terms in √frequency, too stiff to follow a task's rhythm.
    /// </summary>
    private const int Terms = 3;

    /// <summary>The factor that whitens each coefficient. The band's mean variance stays what it was.</summary>
    /// <param name="images">The coefficients, an image for each cosine.</param>
    /// <param name="points">How many points an image has.</param>
    /// <param name="kept">See <see cref="RunBand.Kept"/>.</param>
    public static double[] Whitening<T>(ImageStack<T> images, int points, double[] kept)
        where T : unmanaged, ILanes<T>
    {
        double[] powers = MeanPowers(images, points, kept.Length);
        double[][] terms = [.. kept.Select((_, k) => Enumerable.Range(0, Terms)
            .Select(power => Math.Pow((k + 1.0) / kept.Length, power / 2.0)).ToArray())];
        var gram = Matrix<double>.Build.DenseDiagonal(Terms, Terms, 1e-6);
        var score = Vector<double>.Build.Dense(Terms);
        for (int k = 0; k < kept.Length; k++)
        {
            double weight = kept[k] * kept[k], level = Math.Log((powers[k] + 1e-12) / (kept[k] + 1e-12));
            for (int j = 0; j < Terms; j++)
            {
                score[j] += weight * terms[k][j] * level;
                for (int i = 0; i < Terms; i++)
                {
                    gram[j, i] += weight * terms[k][j] * terms[k][i];
                }
            }
        }

        double[] fit = gram.Solve(score).ToArray();
        double[] spectrum = Array.ConvertAll(terms, row => Math.Exp(Numbers.Dot(row, fit)));
        double mean = Numbers.Dot(spectrum, kept) / kept.Sum();
        return Array.ConvertAll(spectrum, level => Math.Sqrt(mean / level));
    }

    /// <summary>Each cosine's share of a point's variance, averaged over a sample of the points.</summary>
    private static double[] MeanPowers<T>(ImageStack<T> images, int points, int count)
        where T : unmanaged, ILanes<T>
    {
        double[] powers = new double[count], own = new double[count];
        foreach (int point in Numbers.Sample(points))
        {
            double total = 1e-20;
            for (int sheaf = 0, k = 0; k < count; sheaf++)
            {
                T values = images.Sheaf(sheaf)[point];
                foreach (double value in Lane.Floats(ref values)[..Math.Min(T.Count, count - k)])
                {
                    total += own[k++] = value * value;
                }
            }

            Numbers.AddScaled(powers, own, 1 / total);
        }

        return powers;
    }
}
