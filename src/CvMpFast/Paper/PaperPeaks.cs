using CvMpFast.Evidence;

namespace CvMpFast.Paper;

/// <summary>The time series of a peak under <c>--method paper</c>.</summary>
internal static class PaperPeaks
{
    /// <summary>
    /// From the store's two planes: w at the reference's phase slope for the polar model, and else magnitude and phase.
    /// </summary>
    public static Course[] Courses(PaperDesign design, float[] first, float[]? second, float? referenceSlope)
    {
        float level = first.Average();
        var magnitude = Line(Array.ConvertAll(first, value => value / level), design.X, design.SquaresX);
        if (second is null)
        {
            return [magnitude];
        }

        float[] phase = [.. second.Select((value, t) => referenceSlope is { } slope
            ? MathF.Atan2(value, first[t]) + (slope * design.U[t])
            : MathF.IEEERemainder(value - second[0], MathF.Tau))];
        return [magnitude, Line(phase, design.U, design.SquaresU)];
    }

    private static Course Line(float[] series, float[] centred, float squares)
    {
        float mean = series.Average(), slope = series.Select((value, t) => value * centred[t]).Sum() / squares;
        return new(Array.ConvertAll(series, value => value - mean), Array.ConvertAll(centred, value => slope * value));
    }
}
