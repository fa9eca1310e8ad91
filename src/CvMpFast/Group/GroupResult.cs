using CvMpFast.Data;
using CvMpFast.Group;
using CvMpFast.Inference;
using CvMpFast.Registration;

namespace CvMpFast;

/// <summary>One part of the signal in one contrast of a group.</summary>
public sealed class GroupPart
{
    internal GroupPart(string part, VoxelMask mask, TermMaps maps, double[] familyWiseP, byte[] confirmed)
    {
        Part = part;
        Estimate = new(mask, maps.Estimate);
        Error = new(mask, maps.Error);
        Z = new(mask, maps.Z);
        LogP = new(mask, Array.ConvertAll(familyWiseP, LogOf));
        ConfirmedZ = Z.Where(confirmed, part == "phase" ? 2 : 1);
    }

    /// <summary><c>mag</c> or <c>phase</c>.</summary>
    public string Part { get; }

    /// <summary>
    /// The group's mean, a difference, or the change for each unit of a covariate. An F test has only a size: the root
    /// mean square of the fitted effect.
    /// </summary>
    public VoxelMap<float> Estimate { get; }

    /// <summary>The standard error of <see cref="Estimate"/>.</summary>
    public VoxelMap<float> Error { get; }

    /// <summary>The z score with the tail of the estimate's t, or with the upper tail of an F.</summary>
    public VoxelMap<float> Z { get; }

    /// <summary>−log10 of each voxel's family-wise p.</summary>
    public VoxelMap<float> LogP { get; }

    /// <summary>−log10 of the least false discovery rate that confirms each voxel. Null unless one is set.</summary>
    public VoxelMap<float>? LogQ { get; internal init; }

    /// <summary><see cref="Z"/> where it is confirmed, and else 0.</summary>
    public VoxelMap<float> ConfirmedZ { get; }

    /// <summary>What the test compares with the sign flips: |z|, the cluster's mass, or TFCE.</summary>
    internal VoxelMap<float>? Statistics { get; init; }

    /// <summary>Each subject's means over the largest regions, as [region][subject][level].</summary>
    internal double[][][] RegionMeans { get; set; } = [];

    /// <summary>−log10 p, which is finite, and never −0.</summary>
    internal static float LogOf(double p) => (float)(0 - Math.Log10(Math.Max(p, double.Epsilon)));
}

/// <summary>One contrast of a group: its mean, a term of its design, or a comparison of levels.</summary>
public sealed class GroupContrast
{
    internal GroupContrast(string name, GroupPart[] parts, VoxelMap<byte> confirmed, List<ResponseRegion> regions)
    {
        Name = name;
        Parts = parts;
        Confirmed = confirmed;
        Regions = regions;
        RegionNumbers = new(confirmed.Mask, ResponseRegions.NumberMap(regions, confirmed.Mask));
    }

    /// <summary><c>mean</c>, or the name of the term or the comparison.</summary>
    public string Name { get; }

    /// <summary>The magnitude, the phase, or both in that order.</summary>
    public IReadOnlyList<GroupPart> Parts { get; }

    /// <summary>The parts that are confirmed in each voxel: 1 for the magnitude, 2 for the phase, 3 for both.</summary>
    public VoxelMap<byte> Confirmed { get; }

    /// <summary>Each confirmed voxel's region, counted from 1 for the largest.</summary>
    public VoxelMap<int> RegionNumbers { get; }

    internal List<ResponseRegion> Regions { get; }

    /// <summary>The largest statistic under each sign flip, the real one included, in ascending order.</summary>
    internal float[] Largest { get; init; } = [];

    internal double SmallestP { get; init; }

    internal bool AllowsForSkew { get; init; }
}

/// <summary>The maps of a group model.</summary>
public sealed class GroupResult
{
    internal GroupResult(VoxelMap<float> subjects, GroupContrast[] contrasts, FitLog log)
    {
        Subjects = subjects;
        Contrasts = contrasts;
        Log = log;
    }

    /// <summary>How many subjects each voxel rests on. It is 0 outside the mask.</summary>
    public VoxelMap<float> Subjects { get; }

    /// <summary>The mean, each term, and then each comparison.</summary>
    public IReadOnlyList<GroupContrast> Contrasts { get; }

    /// <summary>What was worked out along the way.</summary>
    public IReadOnlyList<string> Notes => Log.Notes;

    /// <summary>What looked wrong, such as an outlier. Read these before you trust the maps.</summary>
    public IReadOnlyList<string> Warnings => Log.Warnings;

    internal FitLog Log { get; }

    internal VoxelMask Mask => Subjects.Mask;

    internal bool HasErrors { get; init; }

    /// <summary>Whether every pattern of signs was taken.</summary>
    internal bool HasAllFlips { get; init; }

    internal SubjectCheck[] Checks { get; init; } = [];

    internal PhaseResponders? Responders { get; init; }

    internal AtlasLabels? Labels { get; init; }

    /// <summary>Each subject's mean over each labelled region, as [part][region][subject][level].</summary>
    internal double[][][][] LabelMeans { get; init; } = [];

    internal OrderedDictionary<string, double> Seconds { get; init; } = [];
}
