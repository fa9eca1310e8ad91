using CvMpFast.Data;

namespace CvMpFast.Simulation;

/// <summary>A run of a head that moves and breathes, to simulate.</summary>
internal sealed record HeadScenario
{
    public const double RepetitionTime = 2;

    /// <summary>The echo time, in milliseconds, at which effects have their stated size.</summary>
    public const double UsualEchoTime = 30;

    public Grid Grid { get; init; } = new(44, 52, 28);

    public VoxelSize VoxelSize { get; init; } = new(3, 3, 3.3);

    public int Scans { get; init; } = 120;

    /// <summary>1 is about a millimetre and half a degree.</summary>
    public double Motion { get; init; } = 1;

    /// <summary>1 is a change of 2% in the magnitude and 0.02 rad in the phase.</summary>
    public double Effect { get; init; } = 1;

    public int Echoes { get; init; } = 1;

    public long Seed { get; init; } = 1;

    /// <summary>Where the head is in the first scan, which for a later run is not where it was in the first.</summary>
    public Pose Start { get; init; }

    /// <summary>A nod of so many radians during the task.</summary>
    public double NodWithTask { get; init; }

    public double[] EchoTimes =>
        Echoes == 1 ? [UsualEchoTime] : [.. Enumerable.Range(0, Echoes).Select(e => 14.0 + (16 * e))];

    /// <summary>Blocks of 16 s, with rests of 14 to 22 s.</summary>
    public TaskEvent[] Events => [.. Enumerable.Range(0, (int)((Scans * RepetitionTime) - 10) / 34)
        .Select(block => new TaskEvent("tap", 10 + (34 * block) + (2 * (block * block % 3)), 16))];

    /// <summary>Seconds from the start of a scan to each slice: the even slices first, and then the odd ones.</summary>
    public double[] SliceTimes => [.. Enumerable.Range(0, Grid.Z).Select(slice =>
        Math.Round(RepetitionTime * ((slice / 2) + (slice % 2 * ((Grid.Z + 1) / 2))) / Grid.Z, 4))];

    public void Check()
    {
        string? fault = Scans is < 40 or > Limits.MostScans ? "--scans must be from 40 to 100000"
            : Motion is not (>= 0 and <= 10) ? "--motion must be from 0 to 10"
            : Effect is not (>= 0 and <= 10) ? "--effect must be from 0 to 10"
            : Echoes is < 1 or > 8 ? "--echoes must be from 1 to 8"
            : (long)Grid.Voxels * Scans > 500_000_000 ? "--scans is too many for one file"
            : null;
        if (fault is not null)
        {
            throw new InputException(fault + ".");
        }

        Runtime.MemoryBudget.Require(20L * Grid.Voxels * Scans * Echoes, "The simulation");
    }
}
