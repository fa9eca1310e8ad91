namespace CvMpFast.Data;

/// <summary>What a <see cref="Method"/> can do, and its defaults for the settings that are not given.</summary>
/// <param name="PriorProbability">For the models mp, mo and ri.</param>
/// <param name="Threshold">Likewise.</param>
/// <param name="BasisSize">The counts complete a set of equally smooth functions, so that no axis is favoured.</param>
/// <param name="Neighbourhood">The spatial prior's graph.</param>
/// <param name="Kappa">The gamma prior of the spatial precision κ.</param>
internal sealed record MethodPreset(
    double[] PriorProbability,
    double[] Threshold,
    (int Slice, int Volume) BasisSize,
    Neighbourhood Neighbourhood,
    (double Shape, double Scale) Kappa)
{
    private static readonly MethodPreset Paper =
        new([0.42, 0.35, 0.30], [0.925, 0.8722, 0.8722], (5, 5), Neighbourhood.Corners, (0.5, 2000))
        {
            WalksPhase = true,
        };

    private static readonly MethodPreset Collapsed =
        new([0.02, 0.02, 0.02], [0.925, 0.925, 0.925], (22, 23), Neighbourhood.Faces, (2, 0.03))
        {
            HasFullGlm = true,
            CentresParcels = true,
            CorrectsByDefault = true,
            HighPass = 0.01,
            MaxMcse = 0.04,
            FlatHalo = 2,
            KappaFloor = 1e-3,
            LeastGain = 3e-8,
        };

    /// <summary>
    /// Whether it fits several runs and conditions, contrasts, shams, nuisance columns, slice times and autocorrelated
    /// noise. Without that, a model has one run, one regressor and white noise.
    /// </summary>
    public bool HasFullGlm { get; private init; }

    /// <summary>Whether parcels can follow each map's evidence, instead of lying in a fixed lattice.</summary>
    public bool CentresParcels { get; private init; }

    /// <summary>Whether the phase is sampled by a random walk, which has a step size.</summary>
    public bool WalksPhase { get; private init; }

    /// <summary>Whether motion, bad scans and the field are corrected where the data need it.</summary>
    public bool CorrectsByDefault { get; private init; }

    public double HighPass { get; private init; }

    public double MaxMcse { get; private init; }

    /// <summary>With one or two slices: the voxels beyond a fixed parcel that inform its spatial effect.</summary>
    public int FlatHalo { get; private init; }

    /// <summary>
    /// Below this κ, the prior probability steps from 0 to 1 between neighbours. Real data can draw a chain far down
    /// there, where it hardly moves, and the maps gain nothing by it.
    /// </summary>
    public double KappaFloor { get; private init; }

    /// <summary>A chain runs on for this gain. 3e-8 leaves a real run's maps an error of about 0.003 rms.</summary>
    public double LeastGain { get; private init; } = double.PositiveInfinity;

    public static MethodPreset Of(Method method) => method == Method.Paper ? Paper : Collapsed;

    public void RequireFullGlm(bool isAsked, string what)
    {
        if (isAsked && !HasFullGlm)
        {
            throw new InputException(
                $"--method paper cannot honour {what}: it has one run, one regressor, white noise and no other terms. "
                + "Use --method collapsed.");
        }
    }
}
