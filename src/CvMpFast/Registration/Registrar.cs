using System.Numerics;
using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Registration;

/// <summary>
/// Registers a mean image to a template. Many guesses are improved on coarse images, and the best few go on to finer
/// ones. The first guesses trust the header's axes or exchange them. If none of those ends well, many more are tried.
/// </summary>
internal sealed class Registrar(HeadPoints head, Template template, bool isRigid, FitContext context)
{
    /// <summary>For each level from the finest: how many guesses reach it, and the most steps that they take.</summary>
    private static readonly (int Guesses, int Steps)[] Rounds = [(2, 30), (8, 12), (int.MaxValue, 10)];

    /// <summary>
    /// In a human head: a thinner image is a slab, which is tried at heights that are this far apart.
    /// </summary>
    private const double SlabThickness = 100, SlabStep = 15;

    /// <summary>Heads lie tipped forwards or back by up to about this many radians.</summary>
    private const double Nod = 0.45;

    /// <summary>The header's axes are overruled only for a cost that is lower by this share.</summary>
    private const double HeaderBonus = 0.05;

    /// <summary>After the middle level, a guess with this many times the best cost will not catch up.</summary>
    private const double Hopeless = 1.1;

    /// <summary>In a brain's radii. Guesses within the first are one, and those beyond the second are rivals.</summary>
    private const double SameDistance = 0.05, RivalDistance = 0.25;

    private const int WideGuesses = 400;

    public Alignment Run()
    {
        if (head.Levels.Any(points => points.Length == 0))
        {
            return new(AffineMap.Identity, 0, 0);
        }

        var best = Search(LikelyStarts());
        return best.IsClear ? best : Search([.. WideStarts(), best.ToTemplate]);
    }

    /// <summary>The cost by which guesses are ranked. One that diverged or mirrors comes last.</summary>
    private static double Rating(Candidate guess)
    {
        bool trustsHeader = new Alignment(guess.ToTemplate, 0, 0).Degrees < 45;
        bool isValid = double.IsFinite(guess.Cost) && guess.ToTemplate.Determinant > 0;
        return isValid ? guess.Cost * (trustsHeader ? 1 - HeaderBonus : 1) : double.MaxValue;
    }

    /// <summary>The 24 rotations that take axes to axes.</summary>
    private static IEnumerable<AffineMap> QuarterRotations() => Enumerable.Range(0, 64)
        .Select(code => Rotation(code % 4 * Math.PI / 2, code / 4 % 4 * Math.PI / 2, code / 16 * Math.PI / 2))
        .DistinctBy(map => (Vector3.Round(map.Column(0)) + Vector3.Zero, Vector3.Round(map.Column(1)) + Vector3.Zero));

    private static AffineMap Rotation(double x, double y, double z) => new Pose(0, 0, 0, x, y, z).ToMap();

    private Alignment Search(IEnumerable<AffineMap> starts)
    {
        Candidate[] guesses = [.. starts.Select(start => new Candidate(start, template, head, isRigid))];
        double margin = 1;
        for (int level = Template.Levels - 1; level >= 0; level--)
        {
            guesses = [.. Apart(guesses).Take(Rounds[level].Guesses)];
            context.ForEach(guesses.Length, index => guesses[index].Improve(level, Rounds[level].Steps));
            double worst = level < Template.Levels - 1 ? Hopeless * guesses.Min(Rating) : double.MaxValue;
            margin = level == Template.Levels - 1 ? Margin(guesses) : margin;
            guesses = [.. guesses.Where(guess => Rating(guess) <= worst).OrderBy(Rating)];
        }

        return Alignment.Of(guesses[0]) with { Margin = margin };
    }

    private double Margin(Candidate[] guesses)
    {
        var leader = guesses.MinBy(Rating)!;
        var rivals = guesses.Where(guess => Rating(guess) < double.MaxValue && Distance(guess, leader) > RivalDistance);
        return rivals.Select(rival => rival.Cost / leader.Cost).DefaultIfEmpty(double.PositiveInfinity).Min();
    }

    /// <summary>Leaves out the guesses that have arrived where a better one is.</summary>
    private IEnumerable<Candidate> Apart(Candidate[] guesses) =>
        guesses.Where((guess, index) => guesses.Take(index).All(better => Distance(better, guess) >= SameDistance));

    /// <summary>How far apart two guesses put the brain's edge, in its radii.</summary>
    private float Distance(Candidate one, Candidate other)
    {
        float radius = (float)(Template.BrainRadius * template.Scale);
        return Math.Max(Along(Vector3.UnitX), Math.Max(Along(Vector3.UnitY), Along(-Vector3.UnitY))) / radius;

        float Along(Vector3 direction)
        {
            var edge = head.Centre + (radius * direction);
            return Vector3.Distance(one.ToTemplate.Apply(edge), other.ToTemplate.Apply(edge));
        }
    }

    private IEnumerable<AffineMap> LikelyStarts()
    {
        double room = (Template.BrainRadius * template.Scale) - (head.Thickness / 4);
        int steps = head.Thickness < SlabThickness * template.Scale ? (int)(room / (SlabStep * template.Scale)) : 0;
        var nodded =
            from nod in new[] { 0, Nod, -Nod }
            from step in Enumerable.Range(-steps, (2 * steps) + 1)
            select Centred(Rotation(nod, 0, 0), (float)(step * SlabStep * template.Scale) * head.Across);
        var guessed =
            from centre in template.OtherCentres
            from nod in new[] { 0, Nod, -Nod }
            select AffineMap.Shift(centre - template.Centre) * Centred(Rotation(nod, 0, 0), default);
        var turned = QuarterRotations().Select(rotation => Centred(rotation, default));
        return [AffineMap.Identity, .. guessed, .. nodded, .. turned];
    }

    /// <summary>
    /// Rotations that are spread evenly over all there are, and then shifts of up to a brain's radius under the
    /// header's axes. Steps of the roots of primes fill a cube evenly.
    /// </summary>
    private IEnumerable<AffineMap> WideStarts() => Enumerable.Range(1, WideGuesses).Select(index =>
    {
        double[] u = Array.ConvertAll([2, 3, 5], prime => (2 * (index * Math.Sqrt(prime) % 1)) - 1);
        var shift = new Vector3((float)u[0], (float)u[1], (float)u[2]) * (float)(Template.BrainRadius * template.Scale);
        return index % 4 == 0
            ? Centred(AffineMap.Identity, shift)
            : Centred(Rotation(Math.PI * u[0], Math.Asin(u[1]), Math.PI * u[2]), default);
    });

    /// <summary>Puts the run's centre, plus an offset in the run's own axes, on the template's.</summary>
    private AffineMap Centred(AffineMap rotation, Vector3 offset) =>
        AffineMap.Shift(template.Centre) * rotation * AffineMap.Shift(-head.Centre - offset);
}
