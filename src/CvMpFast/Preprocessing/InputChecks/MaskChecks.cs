using CvMpFast.Data;

namespace CvMpFast.Preprocessing;

/// <summary>Says what was taken of a mask that is not 0 and 1, and warns where the result is hardly a brain.</summary>
internal static class MaskChecks
{
    /// <summary>A value below this share of the largest is the fringe that smoothing or interpolation leaves.</summary>
    private const float Fringe = 0.1f;

    /// <summary>Air is below this share of the brightness of the image's bright voxels.</summary>
    private const float AirShare = 0.1f;

    /// <summary>A mask of 0 and 1 may be generous. One that is this much air is inverted, or misplaced.</summary>
    private const double MostAir = 0.9;

    /// <summary>Of a graded mask, a larger share in air or in the fringe shows that it needed a threshold.</summary>
    private const double MostDoubtful = 0.25;

    public static Diagnostic? Of(string name, float[] values, float[] brightness)
    {
        float air = AirShare * Numbers.Bright(
            [.. Numbers.SampleOfGrid(brightness.Length, 500).Select(voxel => brightness[voxel])]);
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
                inAir += brightness[voxel] < air ? 1 : 0;
            }
        }

        double airShare = (double)inAir / taken;
        if (min == max)
        {
            return airShare > MostAir && taken < values.Length ? Diagnostic.MaskOutsideHead(name, airShare) : null;
        }

        var graded = Diagnostic.GradedMask(name, min, max, taken);
        int faint = areWhole ? 0 : values.Count(value => value != 0 && value < Fringe * max);
        return min < 0 ? Diagnostic.NegativeMask(graded)
            : airShare > MostDoubtful ? Diagnostic.GradedMaskInAir(graded, airShare)
            : faint > MostDoubtful * taken ? Diagnostic.FaintMask(graded, (double)faint / taken)
            : graded;
    }
}
