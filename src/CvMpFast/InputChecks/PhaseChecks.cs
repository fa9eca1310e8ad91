using CvMpFast.Findings;

namespace CvMpFast.InputChecks;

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

    /// <summary>
    /// The phase's noise over the magnitude's is 1 for thermal noise. The body's own noise moves it by a few times.
    /// </summary>
    private const double QuietestRatio = 0.1, NoisiestRatio = 15;

    /// <summary>Clear tissue has a random phase only by flow or motion, and so in few voxels.</summary>
    private const double MostRandomShare = 0.03;

    private const string Advice = "Give the values of -pi and pi, after the header's scaling, with --phase-range.";

    private readonly double _turn = Math.Tau / Math.Abs(coding.Step);

    /// <summary>Warns of the first thing that is wrong. <paramref name="isGiven"/> says whose coding it is.</summary>
    public void Warn(ValueRange values, bool isGiven, FitLog log)
    {
        string read = $"{phase.Name}: phase values from {values} are read as {coding.Name}, but";
        var (ratio, randomShare) = Noise();
        double span = values.Max - values.Min;
        if (values.IsWhole && span is > 0 and < 10)
        {
            log.Warn(
                $"{phase.Name}: it holds only the whole numbers from {values}. Radians seem to have been rounded to an",
                $"integer type, which no --phase-range can undo. Convert the images again.");
        }
        else if (IsClipped(values))
        {
            log.Warn(
                $"{phase.Name}: much of the head has just the smallest or the largest of its values, {values}. Were",
                $"they clipped to an integer type's range? No --phase-range can undo that. Convert the images again.");
        }
        else if (FollowsMagnitude())
        {
            log.Warn($"{phase.Name}: it looks like a magnitude image, and not like the phase of {magnitude.Name}.");
        }
        else if (span < FullTurn * _turn && WrapsWithin(span, alsoInSpace: ratio < 0.75))
        {
            log.Warn(
                $"{read} they wrap around after {span / _turn:G2} of a turn. Does the header have a stray scl_slope?",
                $"{Advice} Here they seem to be {values.Min:G6} and {values.Max:G6}.");
        }
        else if (ratio is < QuietestRatio and > 0)
        {
            log.Warn(
                $"{read} their noise is then {ratio:G2} of what the magnitude's noise implies. Does the header have a",
                $"stray scl_slope, or is the phase unwrapped? {Advice}");
        }
        else if (ratio > NoisiestRatio || randomShare > MostRandomShare)
        {
            log.Warn(
                $"{read} they are then far noisier than the magnitude's noise explains. Does this phase belong to",
                $"{magnitude.Name}, voxel for voxel, or is the coding wrong? {Advice}");
        }
        else if (!isGiven && phase.Units is null or "arbitrary" && coding.Step != 1 && span < FullTurn * _turn
            && !WrapsWithin(span, alsoInSpace: true))
        {
            log.Warn($"{read} they never wrap around, so the range may fit by chance. {Advice}");
        }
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
        foreach (int voxel in sample.Pairs.Where(voxel => sample.IsTissue(voxel) && sample.IsTissue(voxel - 1)))
        {
            double relative = 0, radians = 0;
            for (int t = 1; t < sample.Scans; t++)
            {
                relative += Math.Abs(RelativeStep(voxel, t) - RelativeStep(voxel - 1, t)) / (sample.Scans - 1);
                double turns = (PhaseStep(voxel, t) - PhaseStep(voxel - 1, t)) / _turn;
                radians += Math.Tau * Math.Abs(turns - Math.Round(turns)) / (sample.Scans - 1);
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
        double leap = 0.9 * span;
        int inTime = 0, inSpace = 0;
        foreach (int voxel in sample.Pairs)
        {
            inSpace += Math.Abs(sample.Second(voxel, 0) - sample.Second(voxel - 1, 0)) > leap ? 1 : 0;
            for (int t = 1; t < sample.Scans; t++)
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
        return values.Max > values.Min && onEnd >= FewestPairs && onEnd > 0.1 * sample.CountOf(sample.IsTissue);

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

        double level = Numbers.Median([.. tissue]);
        return Numbers.Median([.. air]) > 0 && air.Count(value => value < 0.25 * level) > 0.95 * air.Count;
    }

    private float PhaseStep(int voxel, int t) => sample.Second(voxel, t) - sample.Second(voxel, t - 1);

    private float RelativeStep(int voxel, int t) =>
        (sample.First(voxel, t) - sample.First(voxel, t - 1)) / sample.Brightness(voxel);
}
