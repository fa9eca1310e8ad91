namespace CvMpFast;

/// <summary>What confirms a group's voxels, at a family-wise error rate.</summary>
public enum GroupTest
{
    /// <summary>Each voxel's own |z|, against the largest under each sign flip.</summary>
    Voxel,

    /// <summary>The mass of its cluster above <see cref="GroupSettings.ClusterZ"/>.</summary>
    Cluster,

    /// <summary>Threshold-free cluster enhancement.</summary>
    Tfce,
}

/// <summary>The settings of a group model. Each is a flag of <c>cvmp group</c>.</summary>
public sealed record GroupSettings
{
    /// <summary>
    /// Columns of the subjects' table, their interactions as <c>a:b</c>, or all three as <c>a*b</c>. Each term gets a
    /// contrast of its name, beside <c>mean</c>. Numbers are centred. A column of two words is the later in the
    /// alphabet minus the earlier, and one of more words gets an F test.
    /// </summary>
    public IReadOnlyList<string> Covariates { get; init; } = [];

    /// <summary>The covariates whose numbers are codes of groups.</summary>
    public IReadOnlyList<string> Factors { get; init; } = [];

    /// <summary>
    /// Further contrasts of levels, each as <c>NAME=dose.high-dose.low</c>. A level alone is its mean.
    /// </summary>
    public IReadOnlyList<string> Comparisons { get; init; } = [];

    /// <summary>The column of a repeated measure. Each subject has a map for each of its levels.</summary>
    public string? Within { get; init; }

    /// <summary>What confirms a voxel.</summary>
    public GroupTest Test { get; init; }

    /// <summary>
    /// The |z| above which voxels form the clusters of <see cref="GroupTest.Cluster"/>: 3.1 by default.
    /// </summary>
    public double? ClusterZ { get; init; }

    /// <summary>
    /// In place of <see cref="Test"/>: Benjamini and Hochberg's false discovery rate over the voxels.
    /// </summary>
    public double? FalseDiscoveryRate { get; init; }

    /// <summary>The width at half maximum by which each subject's maps are smoothed, in millimetres.</summary>
    public double Smoothing { get; init; } = 6;

    /// <summary>The random sign flips behind each p. If there are no more than that, all are taken.</summary>
    public int Permutations { get; init; } = 4999;

    /// <summary>A voxel is confirmed at or below this family-wise p.</summary>
    public double ClusterP { get; init; } = 0.05;

    /// <inheritdoc cref="FitSettings.Slices"/>
    public IReadOnlyList<double> Slices { get; init; } = [];

    /// <summary>The seed. The same maps, settings and seed give the same result with any number of threads.</summary>
    public long Seed { get; init; } = 1;

    /// <summary>Worker threads: one for each allowed CPU by default.</summary>
    public int? Threads { get; init; }

    /// <summary>Whether each worker is tied to one CPU.</summary>
    public Pinning Pin { get; init; }

    internal double ClusterThreshold => ClusterZ ?? 3.1;

    internal double ErrorRate => FalseDiscoveryRate ?? ClusterP;
}
