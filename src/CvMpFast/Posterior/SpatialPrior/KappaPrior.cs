using CvMpFast.Data;

namespace CvMpFast.Posterior;

/// <summary>The prior of the spatial precision κ: a gamma density times exp(−floor / κ).</summary>
internal readonly record struct KappaPrior(float Shape, float Scale, float Floor = 0)
{
    /// <summary>
    /// The floor stays this far below a prior's own scale, so that one which asks for a small κ gets it.
    /// </summary>
    private const double BelowScale = 30;

    public float Mean => Shape * Scale;

    public static KappaPrior Of(ResolvedSettings settings) => new(
        (float)settings.KappaShape,
        (float)settings.KappaScale,
        (float)Math.Min(settings.Preset.KappaFloor, settings.KappaScale / BelowScale));
}
