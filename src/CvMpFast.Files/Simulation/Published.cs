using CvMpFast.Simulation;

namespace CvMpFast.Files.Simulation;

/// <summary>
/// The figures that Wang, Rowe, Li and Brown report: Table 1 for the single simulation, and the means of Table 3 for
/// the others.
/// </summary>
internal static class Published
{
    private const double None = double.NaN;

    public static Scores Of(ScenarioKind kind, Model model) => (kind, model) switch
    {
        (ScenarioKind.Single, Model.MagnitudeOnly) => new(0.9248, 0.9726, 0.5392, 0.6938, 0.8910, 0.8630, None),
        (ScenarioKind.Single, Model.RealImaginary) => new(0.9688, 0.9731, 0.8253, 0.8931, 0.9868, 1.0301, 33.427),
        (ScenarioKind.Single, _) => new(0.9680, 0.9436, 0.8481, 0.8933, 0.9896, 0.9731, 0.9462),
        (ScenarioKind.Mag, Model.MagnitudeOnly) => new(0.9645, 0.9647, 0.7629, 0.8502, 0.9760, 0.8696, None),
        (ScenarioKind.Mag, Model.RealImaginary) => new(0.9555, 0.9601, 0.6966, 0.8046, 0.9605, 0.8337, None),
        (ScenarioKind.Mag, _) => new(0.9598, 0.9317, 0.7534, 0.8311, 0.9793, 0.9771, None),
        (ScenarioKind.Phase, Model.MagnitudeOnly) => new(0.8638, 0.2102, 0.0059, 0.0114, 0.5277, None, None),
        (ScenarioKind.Phase, Model.RealImaginary) => new(0.9390, 0.9481, 0.5718, 0.7088, 0.9326, None, 39.813),
        (ScenarioKind.Phase, _) => new(0.9459, 0.9192, 0.6481, 0.7569, 0.9544, None, 0.9439),
        (_, Model.MagnitudeOnly) => new(0.9644, 0.9643, 0.7606, 0.8489, 0.9763, 0.8710, None),
        (_, Model.RealImaginary) => new(0.9835, 0.9798, 0.8949, 0.9350, 0.9939, 1.2346, 26.643),
        _ => new(0.9769, 0.9134, 0.9073, 0.9097, 0.9940, 0.9843, 0.9534),
    };
}
