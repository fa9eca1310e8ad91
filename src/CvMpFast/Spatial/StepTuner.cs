namespace CvMpFast.Spatial;

/// <summary>Tunes the leapfrog's step during the burn-in, by a factor on the curvature that it assumes.</summary>
internal sealed class StepTuner
{
    private const float WantedAcceptance = 0.85f;

    /// <summary>The factor settles within about a hundred steps, and then wanders by about a tenth.</summary>
    private const float Rate = 0.1f;

    public float Curvature { get; private set; } = 1;

    /// <summary>Takes one step's acceptance ratio. A low one raises the curvature, which shortens the step.</summary>
    public void Update(float ratio) =>
        Curvature = Math.Clamp(Curvature * (1 + (Rate * (WantedAcceptance - MathF.Min(ratio, 1)))), 0.1f, 2);
}
