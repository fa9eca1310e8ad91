namespace CvMpFast.Simulation;

internal enum ScenarioKind
{
    /// <summary>The paper's single simulation: a magnitude disc, a phase disc, and a square with both.</summary>
    Single,

    /// <summary>Random regions, active in magnitude only.</summary>
    Mag,

    /// <summary>Random regions, active in phase only.</summary>
    Phase,

    /// <summary>Random regions, active in both.</summary>
    Both,
}

/// <summary>A data set to simulate. The defaults are the paper's.</summary>
internal sealed record Scenario
{
    public ScenarioKind Kind { get; init; }

    public Grid Grid { get; init; } = new(50, 50);

    public int Scans { get; init; } = 200;

    /// <summary>Scans in each block of task, and in each of rest.</summary>
    public int BlockScans { get; init; } = 20;

    public int Regions { get; init; } = 3;

    /// <summary>β0.</summary>
    public double Baseline { get; init; } = 0.4909;

    /// <summary>γ0.</summary>
    public double BaselinePhase { get; init; } = Math.PI / 4;

    /// <summary>β0 / σ.</summary>
    public double SignalToNoise { get; init; } = 10;

    /// <summary>The largest β1 / σ.</summary>
    public double ContrastToNoise { get; init; } = 1;

    /// <summary>The largest γ1.</summary>
    public double PhaseChange { get; init; } = Math.PI / 36;

    /// <summary>The noise's lag-1 autocorrelation.</summary>
    public double Autocorrelation { get; init; }

    public long Seed { get; init; } = 1;

    public double Noise => Baseline / SignalToNoise;

    public void Check()
    {
        Grid.Checked(Grid.X, Grid.Y, Grid.Z, "--size");
        double sum = Baseline + BaselinePhase + SignalToNoise + ContrastToNoise + PhaseChange;
        string? fault =
            Scans is < 10 or > Data.Limits.MostScans ? "--scans must be from 10 to 100000"
            : (long)Grid.Voxels * Scans > 500_000_000 ? "--size times --scans must be at most 500 million"
            : BlockScans < 1 || BlockScans >= Scans - 1 ? "--block must be at least 1, and shorter than the run"
            : Regions < 0 ? "--regions must be 0 or more"
            : !(Baseline > 0 && SignalToNoise > 0) ? "--baseline and --snr must be above 0"
            : !(Math.Abs(Autocorrelation) < 1) ? "--autocorrelation must be between -1 and 1"
            : !double.IsFinite(sum) ? "every number must be finite"
            : null;
        if (fault is not null)
        {
            throw new InputException(fault + ".");
        }

        Runtime.MemoryBudget.Require(24L * Grid.Voxels * Scans, "The simulation");
    }
}
