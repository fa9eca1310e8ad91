namespace CvMpFast;

/// <summary>The settings of a group model. Each is a flag of <c>cvmp group</c>.</summary>
public sealed record GroupSettings
{
    /// <summary>
    /// Columns of the subjects' table. Numbers are centred, and a column of two words is the later in the alphabet
    /// minus the earlier. Each gets a contrast of its name, beside <c>mean</c>.
    /// </summary>
    public IReadOnlyList<string> Covariates { get; init; } = [];

    /// <summary>The width at half maximum by which each subject's maps are smoothed, in millimetres.</summary>
    public double Smoothing { get; init; } = 6;

    /// <summary>The random permutations of each contrast. If there are no more than that, all are taken.</summary>
    public int Permutations { get; init; } = 4999;

    /// <summary>A voxel is confirmed at or below this family-wise p.</summary>
    public double ClusterP { get; init; } = 0.05;

    /// <summary>The seed. The same maps, settings and seed give the same result with any number of threads.</summary>
    public long Seed { get; init; } = 1;

    /// <summary>Worker threads: one for each allowed CPU by default.</summary>
    public int? Threads { get; init; }

    /// <summary>Whether each worker is tied to one CPU.</summary>
    public Pinning Pin { get; init; }
}
