using CvMpFast.Settings;

namespace CvMpFast.Spatial;

/// <summary>The gamma prior of the spatial precision κ.</summary>
internal readonly record struct KappaPrior(float Shape, float Scale)
{
    public float Mean => Shape * Scale;

    public static KappaPrior Of(ResolvedSettings settings) =>
        new((float)settings.KappaShape, (float)settings.KappaScale);
}
