namespace CvMpFast.Data;

internal static class Advice
{
    public const string Overflow = "Or did it overflow its integer type, or has its header a stray scl_inter?";

    public const string ConvertToWiderType = "Convert the images again, to a wider type or to floats.";

    public const string NotOneSeries = "Are slices and scans stored in the wrong order, or does the file hold more "
        + "than one kind of image, such as several echoes, or both magnitude and phase? Convert it again, or split it.";

    public const string PhaseRange = "Give the values of -pi and pi, after the header's scaling, with --phase-range.";

    public const string BinaryMask = "Give a mask of 0 and 1.";
}
