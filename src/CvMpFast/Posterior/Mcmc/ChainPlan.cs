using CvMpFast.Data;

namespace CvMpFast.Posterior;

internal readonly record struct ChainPlan(
    int Iterations, int BurnIn, double MaxMcse, int MaxIterations, bool SaveTraces)
{
    /// <summary>The limit on the error at which <see cref="MethodPreset.LeastGain"/> was tuned.</summary>
    private const double TunedMcse = 0.04;

    /// <summary>What a sweep does apart from its pass over the voxels costs as much as this many of them.</summary>
    private const int SweepOverhead = 300;

    /// <summary>
    /// A user also sees a map's worst voxel, so the square of a parcel's largest error counts so many more times.
    /// Two seeds then differ by over 0.15 somewhere in 1 of 40 of the paper's simulations, and at 8 in 1 of 11.
    /// </summary>
    private const double WorstWeight = 20;

    /// <summary>No chain is cut below this many sweeps, which the step's tuning needs.</summary>
    private const int ShortestStart = 160;

    /// <summary>
    /// A chain also runs on while one more voxel-sweep lowers the sum of its squared errors by more than this. With one
    /// such limit for all chains, a map gets the least error for its time.
    /// </summary>
    public double LeastGain { get; init; } = double.PositiveInfinity;

    public static ChainPlan Of(ResolvedSettings settings)
    {
        // A looser limit on the error loosens the least gain too. The gain falls as the fourth power of the error.
        double looseness = Math.Max(1, settings.MaxMcse / TunedMcse);
        var given = settings.Given;
        return new(given.Iterations, settings.BurnIn, settings.MaxMcse, settings.MaxIterations, given.SaveTraces)
        {
            LeastGain = settings.Preset.LeastGain * Math.Pow(looseness, 4),
        };
    }

    /// <summary>
    /// Most chains need fewer sweeps than the plan has. So one that can run on starts with three quarters of them and
    /// of the burn-in. Without evidence a sixth will do: its posterior is nearly its prior, and hides no rare state.
    /// </summary>
    public ChainPlan Shortened(bool lacksEvidence)
    {
        int fewer = Math.Max(lacksEvidence ? Iterations / 6 : Iterations - (Iterations / 4), ShortestStart);
        int sweeps = MaxMcse > 0 ? Math.Min(Iterations, fewer) : Iterations;
        int burnIn = (int)((long)BurnIn * sweeps / Iterations);
        return this with { Iterations = sweeps, BurnIn = Math.Min(burnIn, sweeps - 2) };
    }

    /// <summary>Whether a chain on this many lanes goes on, given its errors after this many sweeps.</summary>
    public bool RunsOn(int sweeps, int lanes, ChainErrors errors) =>
        MaxMcse > 0 && sweeps < MaxIterations && (errors.Largest > MaxMcse || Gain(sweeps, lanes, errors) > LeastGain);

    /// <summary>
    /// Before so many sweeps, such a chain is unlikely to stop. The gain falls as 1/n², and its estimate is rough.
    /// </summary>
    public int NextCheck(int sweeps, int lanes, ChainErrors errors)
    {
        const double caution = 0.8, mostGrowth = 2;
        double growth = caution * Math.Sqrt(Gain(sweeps, lanes, errors) / LeastGain);
        return (int)Math.Min(BurnIn + ((sweeps - BurnIn) * Math.Min(growth, mostGrowth)), MaxIterations);
    }

    /// <summary>Squared errors fall as 1/n, so the next sweep takes 1/n of them away.</summary>
    private double Gain(int sweeps, int lanes, ChainErrors errors) =>
        (errors.SumOfSquares + (WorstWeight * errors.Largest * errors.Largest))
        / (sweeps - BurnIn) / (lanes + SweepOverhead);
}
