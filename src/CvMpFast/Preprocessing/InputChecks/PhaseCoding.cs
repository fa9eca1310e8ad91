using System.Runtime.CompilerServices;
using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Preprocessing;

/// <summary>How stored values, nominally from Low to High, stand for angles: radians = (value − Zero) · Step.</summary>
internal sealed record PhaseCoding(string Name, double Low, double High, double Zero, double Step)
{
    /// <summary>This share of a range admits the rounding of a header's single-precision scaling.</summary>
    private const double Margin = 0.001;

    /// <summary>The narrower of two nested codings covers at most 77% of the wider, so at most one is filled.</summary>
    private const double FilledShare = 0.9;

    /// <summary>A phase's mean is within this share of its range from the middle. A magnitude's is far lower.</summary>
    private const double OffCentre = 0.2;

    public static readonly PhaseCoding Radians = new("radians", -Math.PI, Math.PI, 0, 1);

    private static readonly PhaseCoding PositiveRadians = Radians with { Low = 0, High = Math.Tau };
    private static readonly PhaseCoding Degrees = new("degrees", -180, 180, 0, Math.PI / 180);
    private static readonly PhaseCoding Milliradians = new("milliradians", -3142, 3142, 0, 0.001);

    private static readonly PhaseCoding[] Scaled =
    [
        new("Siemens, -4096 to 4094", -4096, 4096, 0, Math.PI / 4096),
        new("Siemens, 0 to 4095", 0, 4096, 2048, Math.PI / 2048),
        Milliradians,
        Degrees,
        Degrees with { Low = 0, High = 360 },
    ];

    private double Width => High - Low;

    private double Middle => (Low + High) / 2;

    /// <summary>Compares values with nominal ranges. The observed range is never stretched to a full turn.</summary>
    public static PhaseCoding Recognise(ImageSeries image, ValueRange values, PhaseRange? given, FitLog log)
    {
        var coding = TryRecognise(image, values, given, log) ?? throw Unknown(image, values);
        var read = new PhaseReading(image.Name, values.Extremes, coding.Name);
        if (given is not null && !coding.Holds(values))
        {
            log.Add(Diagnostic.PhaseBeyondRange(read));
        }

        log.Add(Diagnostic.PhaseRead(read));
        return coding;
    }

    /// <summary>Null where the values do not settle the coding.</summary>
    public static PhaseCoding? TryRecognise(ImageSeries image, ValueRange values, PhaseRange? given, FitLog log) =>
        given is { } range ? Given(range) : Infer(image, values, log);

    /// <summary>Whether the values cover a nominal range about evenly, as no magnitude image does.</summary>
    public static bool LooksLikePhase(ValueRange values) => Scaled.Append(Radians).Append(PositiveRadians).Any(coding =>
        coding.IsFilledBy(values) && Math.Abs(values.Mean - coding.Middle) < OffCentre * coding.Width);

    [MethodImpl(Kernel.Hot)]
    public void ToRadians<T>(LaneBuffer<T> phase)
        where T : unmanaged, ILanes<T>
    {
        T zero = (float)Zero, step = (float)Step;
        for (nint i = 0; i < phase.Length; i++)
        {
            phase[i] = Trigonometry.Wrap((phase[i] - zero) * step);
        }
    }

    private static PhaseCoding Given(PhaseRange range)
    {
        var (low, high) = range;
        return new(Invariant($"--phase-range {low} {high}"), low, high, (low + high) / 2, Math.Tau / (high - low));
    }

    private static PhaseCoding? Infer(ImageSeries image, ValueRange values, FitLog log)
    {
        if (Radians.Holds(values) || PositiveRadians.Holds(values))
        {
            return image.Units is "deg" or "degree" or "degrees" ? Degrees : Radians;
        }

        var holding = Scaled.Where(coding => coding.Holds(values)).ToList();
        var filled = holding.FirstOrDefault(coding => coding.IsFilledBy(values));
        switch (image.Units)
        {
            case "rad" or "radian" or "radians" when !values.IsWhole:
                if (filled is not null)
                {
                    log.Add(Diagnostic.PhaseMayNotBeRadians(image.Name, values.Extremes, filled.Name));
                }

                return Radians with { Name = "unwrapped radians" };
            case "rad" or "radian" or "radians":
                log.Add(Diagnostic.PhaseIsNotRadians(image.Name, values.Extremes, image.Units));
                break;
            case "deg" or "degree" or "degrees":
                return Degrees;
            case "mrad":
                return Milliradians;
        }

        return filled ?? (holding.Count == 1 ? holding[0] : null);
    }

    private static InputException Unknown(ImageSeries image, ValueRange values)
    {
        string names = string.Join("; ", Scaled.Where(one => one.Holds(values)).Select(one => one.Name).Distinct());
        string cause = names == "" ? "fit no known coding" : $"fit several codings ({names})";
        return new(
            $"{image.Name}: phase values from {values} {cause}. "
            + "Give the values of -pi and pi with --phase-range LOW HIGH; "
            + "for unwrapped radians they are -3.14159265 3.14159265. Or are magnitude and phase swapped?");
    }

    private bool Holds(ValueRange values) =>
        values.Min >= Low - (Margin * Width) && values.Max <= High + (Margin * Width);

    private bool IsFilledBy(ValueRange values) => Holds(values) && values.Max - values.Min >= FilledShare * Width;
}
