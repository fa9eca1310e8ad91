using CvMpFast.Data;

namespace CvMpFast.Preprocessing;

/// <summary>
/// Tries a phase coding on the first scans. A range of values can match a coding by chance, and the data then show it
/// in their noise and in their wraps.
/// </summary>
internal sealed class PhaseChecks(ImageSeries magnitude, ImageSeries phase, ScanSample sample, PhaseCoding coding)
{
    /// <summary>Fewer neighbours in tissue than this say too little about the noise.</summary>
    private const int FewestPairs = 20;

    /// <summary>Values that wrap around come this near both ends of the turn.</summary>
    private const double FullTurn = 0.98;

    /// <summary>The phase's noise over the magnitude's is 1 if thermal. Physiology moves it by a few times.</summary>
    private const double QuietestRatio = 0.1, NoisiestRatio = 15;

    /// <summary>Clear tissue has a random phase only by flow or motion, and so in few voxels.</summary>
    private const double MostRandomShare = 0.03;

    /// <summary>Below this ratio the coding is in doubt, so leaps between neighbours count as wraps too.</summary>
    private const double DoubtfulRatio = 0.75;

    /// <summary>Whole numbers that span less than this are radians that were rounded.</summary>
    private const double RoundedSpan = 10;

    /// <summary>A wrap leaps across the whole span, less the true change.</summary>
    private const double LeapShare = 0.9;

    /// <summary>Sound values hardly ever sit on an end of their range. Clipped ones do in this much tissue.</summary>
    private const double ClippedShare = 0.1;

    /// <summary>In a magnitude, nearly all air is below a quarter of the tissue. A phase is random there.</summary>
    private const double DarkShare = 0.25, NearlyAll = 0.95;

    private readonly double _turn = Math.Tau / Math.Abs(coding.Step);

    /// <summary>The first thing that is wrong, if any is. <paramref name="isGiven"/> says whose coding it is.</summary>
    public Diagnostic? Of(ValueRange values, bool isGiven)
    {
        double span = values.Max - values.Min;
        if (values.IsWhole && span is > 0 and < RoundedSpan)
        {
            return Diagnostic.RoundedPhase(phase.Name, values.Extremes);
        }

        if (IsClipped(values))
        {
            return Diagnostic.ClippedPhase(phase.Name, values.Extremes);
        }

        if (FollowsMagnitude())
        {
            return Diagnostic.PhaseLooksLikeMagnitude(phase.Name, magnitude.Name);
        }

        var read = new PhaseReading(phase.Name, values.Extremes, coding.Name);
        var (ratio, randomShare) = Noise();
        bool isShortOfTurn = span < FullTurn * _turn;
        if (isShortOfTurn && WrapsWithin(span, alsoInSpace: ratio < DoubtfulRatio))
        {
            return Diagnostic.PhaseWrapsEarly(read, span / _turn);
        }

        if (ratio is < QuietestRatio and > 0)
        {
            return Diagnostic.PhaseTooQuiet(read, ratio);
        }

        if (ratio > NoisiestRatio || randomShare > MostRandomShare)
        {
            return Diagnostic.PhaseTooRandom(read, magnitude.Name);
        }

        bool isGuessed = !isGiven && phase.Units is null or "arbitrary" && coding.Step != 1;
        bool neverWraps = isGuessed && isShortOfTurn && !WrapsWithin(span, alsoInSpace: true);
        return neverWraps ? Diagnostic.PhaseNeverWraps(read) : null;
    }

    /// <summary>
    /// Thermal noise of size σ moves a signal of magnitude m by σ/m, both as a share of m and in radians. So the ratio
    /// of the two noises is near 1 under the right coding. Each is measured on the change between scans in the
    /// difference between neighbours, which the anatomy, the field and the task cancel out of.
    /// </summary>
    /// <returns>The median ratio, and the share of clear tissue whose phase is random. NaN where unknown.</returns>
    private (double Ratio, double RandomShare) Noise()
    {
        // A random phase changes by π/2 on average, and a true one by about the magnitude's relative noise.
        const double RandomStep = 1, ClearNoise = 0.2;
        var ratios = new List<double>();
        int random = 0;
        int[] steps = [.. sample.Steps];
        foreach (int voxel in sample.Pairs.Where(voxel => sample.IsTissue(voxel) && sample.IsTissue(voxel - 1)))
        {
            double relative = 0, radians = 0;
            foreach (int t in steps)
            {
                relative += Math.Abs(RelativeStep(voxel, t) - RelativeStep(voxel - 1, t)) / steps.Length;
                double turns = (PhaseStep(voxel, t) - PhaseStep(voxel - 1, t)) / _turn;
                radians += Math.Tau * Math.Abs(turns - Math.Round(turns)) / steps.Length;
            }

            if (relative is > 0 and < ClearNoise && double.IsFinite(radians))
            {
                ratios.Add(radians / relative);
                random += radians > RandomStep && radians > NoisiestRatio * relative ? 1 : 0;
            }
        }

        return ratios.Count < FewestPairs
            ? (double.NaN, double.NaN)
            : (Numbers.Median([.. ratios]), (double)random / ratios.Count);
    }

    /// <summary>
    /// Whether values leap across nearly the whole span from scan to scan, as they do at a wrap. Between neighbours a
    /// sharp edge can do the same.
    /// </summary>
    private bool WrapsWithin(double span, bool alsoInSpace)
    {
        const int FewestLeaps = 3;
        double leap = LeapShare * span;
        int inTime = 0, inSpace = 0;
        foreach (int voxel in sample.Pairs)
        {
            inSpace += Math.Abs(sample.Second(voxel, 0) - sample.Second(voxel - 1, 0)) > leap ? 1 : 0;
            foreach (int t in sample.Steps)
            {
                // A lost slice is blank.
                bool isBlank = sample.First(voxel, t) == 0 || sample.First(voxel, t - 1) == 0;
                inTime += !isBlank && Math.Abs(PhaseStep(voxel, t)) > leap ? 1 : 0;
            }
        }

        return inTime >= FewestLeaps || (alsoInSpace && inSpace >= FewestLeaps);
    }

    /// <summary>Whether a tenth of the tissue sits on an end of the range, as when negative values became 0.</summary>
    private bool IsClipped(ValueRange values)
    {
        int onEnd = sample.CountOf(voxel => sample.IsTissue(voxel) && IsOnEnd(sample.Second(voxel, 0)));
        return values.Max > values.Min && onEnd >= FewestPairs
            && onEnd > ClippedShare * sample.CountOf(sample.IsTissue);

        bool IsOnEnd(float value) => value <= values.Min || value >= values.Max;
    }

    /// <summary>Whether the values are small in air and large in tissue. A phase is random in air.</summary>
    private bool FollowsMagnitude()
    {
        List<double> air = [], tissue = [];
        for (int voxel = 0; voxel < sample.Count; voxel++)
        {
            (sample.IsAir(voxel) ? air : sample.IsTissue(voxel) ? tissue : null)?.Add(sample.Second(voxel, 0));
        }

        if (air.Count < FewestPairs || tissue.Count < FewestPairs || !air.All(value => value >= 0))
        {
            return false;
        }

        double typical = Numbers.Median([.. tissue]);
        int dark = air.Count(value => value < DarkShare * typical);
        return Numbers.Median([.. air]) > 0 && dark > NearlyAll * air.Count;
    }

    private float PhaseStep(int voxel, int t) => sample.Second(voxel, t) - sample.Second(voxel, t - 1);

    private float RelativeStep(int voxel, int t) =>
        (sample.First(voxel, t) - sample.First(voxel, t - 1)) / sample.Brightness(voxel);
}
