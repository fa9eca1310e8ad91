using CvMpFast.Data;

namespace CvMpFast.Posterior;

/// <summary>The prior of the spatial precision κ: a gamma density times exp(−floor / κ).</summary>
internal readonly record struct KappaPrior(float Shape, float Scale, float Floor = 0)
{
    /// <summary>
    /// Below this κ, the prior probability steps from 0 to 1 between neighbours. Real data can draw a chain far down
    /// there, where it hardly moves, and the maps gain nothing by it.
    /// </summary>
    private const double UsualFloor = 1e-3;

    /// <summary>
    /// The floor stays this far below a prior's own scale, so that one which asks for a small κ gets it.
    /// </summary>
    private const double BelowScale = 30;

    /// <summary>The gamma density's mean.</summary>
    public float Mean => Shape * Scale;

    /// <summary>The paper's method has no floor.</summary>
    public static KappaPrior Of(ResolvedSettings settings) => new(
        (float)settings.KappaShape,
        (float)settings.KappaScale,
        settings.IsPaper ? 0 : (float)Math.Min(UsualFloor, settings.KappaScale / BelowScale));
}
