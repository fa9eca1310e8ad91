using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using CvMpFast.Data;
using CvMpFast.Runtime;
using MathNet.Numerics.LinearAlgebra;

namespace CvMpFast.Registration;

/// <summary>
/// One guess at a registration, which Gauss-Newton improves. A run's brightness v at a position x is modelled as
///     v(x) = (1 + p(x) / 4)⁴ · Σ a[k] c[k](A x),
/// where A is the affine map to the template, c[k] are the template's classes of tissue, a[k] is each one's brightness
/// in the run, and the quadratic p is what is left of the coil's gain. The cost is the mean of log(1 + r² / s²) over
/// the residuals r, which lets lost signal and the scalp count for little, plus a prior on the stretches and shears.
/// Two images of one head are rigid: nothing may stretch.
/// </summary>
internal sealed class Candidate(AffineMap start, Template template, HeadPoints head, bool isRigid)
{
    // The unknowns: three shifts, rotations, stretches and shears; the classes; the gain. Then comes the residual.
    private const int Rotations = 3, Stretches = 6, Shears = 9, Classes = 12;
    private const int Gains = Classes + TissueClasses.Count, GainTerms = 9, Unknowns = Gains + GainTerms;

    /// <summary>Points at a time. Rows of a power of two would contend for the same lines of the cache.</summary>
    private const int Batch = 224;
    private const double LongestStep = 8;

    /// <summary>s: a residual of this share of the brain's brightness has half the weight.</summary>
    private const float Tolerance = 0.15f;

    /// <summary>1 + r² / s² for a point beyond a scan's view: about as much as a poor match costs.</summary>
    private const float UnseenSpread = 2.5f;

    /// <summary>Residuals are smooth, so all the points are worth about this many independent ones.</summary>
    private const double IndependentPoints = 200;

    /// <summary>How people differ from a template, as deviations: in size, in one axis alone, and in shear.</summary>
    private const double SizeSpread = 0.1, StretchSpread = 0.05, ShearSpread = 0.03;

    private readonly float _radius = (float)(Template.BrainRadius * template.Scale);
    private readonly float[] _gain = new float[GainTerms];

    /// <summary>At first the brain is uniform, and all else is dark.</summary>
    private Vector256<float> _brightness = Vector256.Create(0.6f, 1, 1, 1, 1, 0, 0, 0);

    public AffineMap ToTemplate { get; private set; } = start;

    public Vector256<float> Brightness => _brightness;

    /// <summary>The cost at the last level of detail at which it was improved.</summary>
    public double Cost { get; private set; }

    /// <summary>The last class is 1 everywhere, and its brightness is the air's.</summary>
    private static Vector256<float> Air => Vector256.Create(0f, 0, 0, 0, 0, 0, 0, 1);

    /// <summary>
    /// Steps at a level, until no point in the brain moves by over a hundredth of a cell. The template has folds that
    /// the run lacks, which make Gauss-Newton's steps several times too short. Where a step is ρ times the one before,
    /// all that would follow add up to 1 / (1 − ρ) times it, so it is lengthened by that (Barzilai and Borwein).
    /// </summary>
    public void Improve(int level, int mostSteps)
    {
        double enough = 0.01 * Template.FinestCell * template.Scale * (1 << level);
        var rows = new float[(Unknowns + 1) * Batch];
        double[] before = new double[Classes];
        double length = 1;
        for (int step = 0; step < mostSteps; step++)
        {
            var points = head.Levels[level];
            var products = new double[Unknowns + 1, Unknowns + 1];
            double logs = 0;
            for (int first = 0; first < points.Length; first += Batch)
            {
                logs += Linearise(points.AsSpan(first, Math.Min(Batch, points.Length - first)), level, rows);
                AddProducts(rows, products);
            }

            double cost = Cost;
            double[] change = Solve(products, points.Length, logs);
            double ratio = Numbers.Dot(before, change) / Numbers.Dot(before, before);
            length = step > 1 && Cost < cost ? Math.Clamp(length / Math.Max(1 - ratio, 0.5), 1, LongestStep) : 1;
            before = change[..Classes];
            Numbers.AddScaled(change.AsSpan(0, Classes), before, length - 1);
            if (!change.All(double.IsFinite) || Apply(change) < enough)
            {
                break;
            }
        }
    }

    /// <summary>
    /// Each point of the finest level with the model's value, and the share of brain that it expects.
    /// </summary>
    public IEnumerable<(float Value, float Model, float Gain, float Brain)> Compared()
    {
        var classes = template.Classes[0];
        var toCells = classes.ToCells * ToTemplate;
        var terms = new float[GainTerms];
        var isBrain = Vector256.Create(0.5f, 1, 1, 1, 1, 0, 0, 0);
        var seen = head.Levels[0].Where(point => !template.EndsAtView || classes.Holds(toCells.Apply(point.Position)));
        foreach (var (position, value) in seen)
        {
            var shares = classes.Sample(toCells.Apply(position), _brightness, out _) + Air;
            float root = GainRoot(position, terms), gain = root * root * root * root;
            yield return (value, gain * Vector256.Dot(shares, _brightness), gain, Vector256.Dot(shares, isBrain));
        }
    }

    /// <summary>Adds each pair of rows' product to the lower triangle.</summary>
    [MethodImpl(Kernel.Hot)]
    private static void AddProducts(float[] rows, double[,] products)
    {
        const int Vectors = Batch / 8;
        var all = MemoryMarshal.Cast<float, Vector256<float>>(rows.AsSpan());
        for (int i = 0; i <= Unknowns; i++)
        {
            var left = all.Slice(i * Vectors, Vectors);
            for (int j = 0; j <= i; j++)
            {
                var right = all.Slice(j * Vectors, Vectors);
                Vector256<float> a = default, b = default, c = default, d = default;
                for (int k = 0; k < Vectors - 3; k += 4)
                {
                    a += left[k] * right[k];
                    b += left[k + 1] * right[k + 1];
                    c += left[k + 2] * right[k + 2];
                    d += left[k + 3] * right[k + 3];
                }

                products[i, j] += Vector256.Sum(a + b + c + d);
            }
        }
    }

    /// <summary>1 + p / 4, with p's terms.</summary>
    [MethodImpl(Kernel.Inline)]
    private float GainRoot(Vector3 position, Span<float> terms)
    {
        const float Least = 0.3f;
        var u = (position - head.Centre) / _radius;
        u.CopyTo(terms);
        (u * u).CopyTo(terms[3..]);
        (u * new Vector3(u.Y, u.Z, u.X)).CopyTo(terms[6..]);
        float p = 0;
        for (int k = 0; k < GainTerms; k++)
        {
            p += _gain[k] * terms[k];
        }

        return 1 + (p / 4) is > Least and var gain ? gain : Least;
    }

    /// <summary>
    /// Fills a row for each unknown with the model's derivatives at the points, and a last with the residuals, all
    /// times the root of the point's weight 1 / (1 + r² / s²). Returns the sum of the points' costs.
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    private double Linearise(ReadOnlySpan<HeadPoint> points, int level, float[] rows)
    {
        var classes = template.Classes[level];
        AffineMap toTemplate = ToTemplate, toCells = classes.ToCells;
        Span<float> row = stackalloc float[Unknowns + 1];
        Array.Clear(rows, 0, points.Length < Batch ? rows.Length : 0);
        double product = 1, logs = 0;
        for (int i = 0; i < points.Length; i++)
        {
            var position = toTemplate.Apply(points[i].Position);
            var shares = classes.Sample(toCells.Apply(position), _brightness, out var slope) + Air;
            float root = GainRoot(points[i].Position, row[Gains..]), gain = root * root * root * root;
            float model = gain * Vector256.Sum(shares * _brightness), residual = points[i].Value - model;
            float spread = 1 + (residual * residual / (Tolerance * Tolerance)), weight = 1 / MathF.Sqrt(spread);
            if (template.EndsAtView && !classes.Holds(toCells.Apply(position)))
            {
                (spread, weight) = (UnseenSpread, 0);
            }

            var g = toCells.Pull(slope) * gain;
            var v = position - template.Centre;
            (g * _radius).CopyTo(row);
            Vector3.Cross(v, g).CopyTo(row[Rotations..]);
            (g * v).CopyTo(row[Stretches..]);
            ((g * new Vector3(v.Y, v.Z, v.X)) + (v * new Vector3(g.Y, g.Z, g.X))).CopyTo(row[Shears..]);
            (shares * gain).CopyTo(row[Classes..]);
            row[Unknowns] = residual;
            float ofGain = weight * model / root;
            for (int k = 0; k <= Unknowns; k++)
            {
                rows[(k * Batch) + i] = row[k] * (k is >= Gains and < Unknowns ? ofGain : weight);
            }

            // One logarithm serves many points.
            product *= spread;
            if (product > 1e200 || i == points.Length - 1)
            {
                logs += Math.Log(product);
                product = 1;
            }
        }

        return logs;
    }

    /// <summary>Sets the cost, and returns the step that the normal equations and the priors give.</summary>
    private double[] Solve(double[,] products, int points, double logs)
    {
        // The classes and the gain get a little damping, since a template may lack a class.
        const double Damping = 0.5, GainPrior = 20;
        double unit = IndependentPoints / (points * Tolerance * Tolerance);
        var matrix = Matrix<double>.Build.Dense(
            Unknowns, Unknowns, (i, j) => (unit * products[Math.Max(i, j), Math.Min(i, j)]) + (i == j ? Damping : 0));
        var score = CreateVector.Dense(Unknowns, k => unit * products[Unknowns, k]);
        for (int k = 0; k < GainTerms; k++)
        {
            matrix[Gains + k, Gains + k] += GainPrior;
            score[Gains + k] -= GainPrior * _gain[k];
        }

        double[] strain = Strain();
        double penalty = 0;
        for (int i = 0; i < strain.Length; i++)
        {
            for (int j = 0; j < strain.Length; j++)
            {
                double precision = StrainPrecision(i, j);
                matrix[Stretches + i, Stretches + j] += precision;
                score[Stretches + i] -= precision * strain[j];
                penalty += isRigid ? 0 : precision * strain[i] * strain[j];
            }
        }

        Cost = (logs / points) + (penalty / IndependentPoints);
        return [.. matrix.Solve(score)];
    }

    /// <summary>The map's stretches along x, y and z, and its shears xy, yz and zx, from (A A' − I) / 2.</summary>
    private double[] Strain()
    {
        var axes = Enumerable.Range(0, 3);
        return [.. axes.Select(k => Math.Log(Product(k, k)) / 2), .. axes.Select(k => Product(k, (k + 1) % 3) / 2)];

        double Product(int i, int j) => Enumerable.Range(0, 3).Sum(k => ToTemplate[i, k] * ToTemplate[j, k]);
    }

    /// <summary>The stretches' mean is the size, and each one's departure from that has a spread of its own.</summary>
    private double StrainPrecision(int i, int j)
    {
        const double Stiff = 1e10;
        double same = i == j ? 1 : 0;
        return isRigid ? same * Stiff
            : i >= 3 || j >= 3 ? same / (ShearSpread * ShearSpread)
            : (1 / (9 * SizeSpread * SizeSpread)) + ((same - (1.0 / 3)) / (StretchSpread * StretchSpread));
    }

    /// <summary>Takes a step, and returns about how many millimetres it moved the brain's edge.</summary>
    private double Apply(double[] change)
    {
        var rotation = new Pose(0, 0, 0, change[Rotations], change[Rotations + 1], change[Rotations + 2]).ToMap();
        var strain = AffineMap.Of((i, j) => j == 3 ? change[i] * _radius
            : i == j ? 1 + change[Stretches + i]
            : change[Shears + (j == (i + 1) % 3 ? i : j)]);
        ToTemplate =
            AffineMap.Shift(template.Centre) * strain * rotation * AffineMap.Shift(-template.Centre) * ToTemplate;
        _brightness += Vector256.Create(Array.ConvertAll(change[Classes..Gains], value => (float)value));
        for (int k = 0; k < GainTerms; k++)
        {
            _gain[k] += (float)change[Gains + k];
        }

        return _radius * change[..Classes].Max(Math.Abs);
    }
}
