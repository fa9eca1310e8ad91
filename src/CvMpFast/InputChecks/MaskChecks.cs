using CvMpFast.Findings;

namespace CvMpFast.InputChecks;

/// <summary>Says what was taken of a mask that is not 0 and 1, and warns where the result is hardly a brain.</summary>
internal static class MaskChecks
{
    /// <summary>A value below this share of the largest is the fringe that smoothing or interpolation leaves.</summary>
    private const float Fringe = 0.1f;

    /// <summary>Air is below this share of the brightness of the image's bright voxels.</summary>
    private const float AirShare = 0.1f;

    private const string Advice = "Give a mask of 0 and 1.";

    public static void Warn(string name, float[] values, float[] brightness, FitLog log)
    {
        float airLevel = AirShare * BrightLevel(brightness);
        float min = float.MaxValue, max = float.MinValue;
        int taken = 0, inAir = 0;
        bool areWhole = true;
        for (int voxel = 0; voxel < values.Length; voxel++)
        {
            float value = values[voxel];
            if (value != 0 && !float.IsNaN(value))
            {
                (min, max) = (Math.Min(min, value), Math.Max(max, value));
                areWhole &= value == MathF.Round(value);
                taken++;
                inAir += brightness[voxel] < airLevel ? 1 : 0;
            }
        }

        double airShare = (double)inAir / taken;
        if (min == max)
        {
            if (airShare > 0.9 && taken < values.Length)
            {
                log.Warn($"{name}: {airShare:0%} of the mask lies outside the head. Is it inverted, or another's?");
            }

            return;
        }

        string what = Invariant($"{name}: the mask is not 0 and 1 but has values from {min:G4} to {max:G4}, ")
            + Invariant($"and all {taken} voxels that are not 0 are taken.");
        int faint = areWhole ? 0 : values.Count(value => value != 0 && value < Fringe * max);
        if (min < 0)
        {
            log.Warn($"{what} That includes the negative ones, which interpolation and statistics leave. {Advice}");
        }
        else if (airShare > 0.25)
        {
            log.Warn($"{what} {airShare:0%} of them lie outside the head, so that is hardly a brain. {Advice}");
        }
        else if (faint > 0.25 * taken)
        {
            log.Warn($"{what} {(double)faint / taken:0%} of them are faint, as after smoothing. {Advice}");
        }
        else
        {
            log.Note($"{what}");
        }
    }

    private static float BrightLevel(float[] brightness)
    {
        float[] sample = [.. Numbers.Sample(brightness.Length).Select(voxel => brightness[voxel])];
        return Numbers.Select<float>(sample, (int)(0.98 * sample.Length));
    }
}
