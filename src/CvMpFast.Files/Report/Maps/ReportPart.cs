using CvMpFast.Files.Subject;

namespace CvMpFast.Files.Report;

/// <summary>
/// One part of a contrast. <paramref name="Key"/> is its name in file names: mag, phase or complex. The change and its
/// standard error are in <paramref name="Unit"/>, which is "%" or "rad", or empty if not known.
/// </summary>
internal sealed record ReportPart(string Key, VoxelMap<float> Change, VoxelMap<float> Error, string Unit)
{
    /// <summary>A colour scale ends at this quantile of the marked changes, so a few cannot dim the rest.</summary>
    private const double LimitQuantile = 0.9;

    public string Name => Key == "mag" ? "magnitude" : Key;

    /// <summary>Its bit in a dseg map.</summary>
    public int Bit => Key == "phase" ? 2 : 1;

    /// <summary>z, or what stands in for it, by mask index.</summary>
    public required float[] Scores { get; init; }

    /// <summary>False under the paper's method, whose scores are posterior means over their deviations.</summary>
    public bool HasZ { get; init; } = true;

    /// <summary>The posterior probability of activation. A group has none.</summary>
    public VoxelMap<float>? Probability { get; init; }

    public double Threshold { get; init; }

    /// <summary>The unit in brackets, to end a title.</summary>
    public string InUnit => Unit == "" ? "" : $" ({Unit})";

    public string[] Columns => Unit switch
    {
        "%" => ["percent_change", "percent_error"],
        "rad" => ["phase_change_rad", "phase_error_rad"],
        _ => ["estimate", "error"],
    };

    /// <summary>A voxel's own estimate where it has one, and else the posterior mean.</summary>
    public static ReportPart Of(PartMaps part)
    {
        var change = part.Estimate ?? part.Effect;
        var error = part.Error ?? new(change.Mask, Array.ConvertAll(part.Variance.Values, MathF.Sqrt));
        bool isPhase = part.Part == "phase";
        change = isPhase ? change : part.Percent ?? part.InPercent(change);
        return new(part.Part, change, isPhase ? error : part.InPercent(error), isPhase ? "rad" : "%")
        {
            Scores = part.Scores,
            HasZ = part.Z is not null,
            Probability = part.Probability,
            Threshold = part.Threshold,
        };
    }

    /// <summary>
    /// Where a colour scale should end, to two digits: by the voxels that have this part's mark or, if none has, at a
    /// few usual errors.
    /// </summary>
    public double Limit(byte[] marks)
    {
        const double Errors = 5;
        var sizes = new List<float>();
        for (int maskIndex = 0; maskIndex < marks.Length; maskIndex++)
        {
            if ((marks[maskIndex] & Bit) != 0 && float.IsFinite(Change.Values[maskIndex]))
            {
                sizes.Add(Math.Abs(Change.Values[maskIndex]));
            }
        }

        double limit = sizes.Count > 0
            ? Numbers.Select<float>(sizes.ToArray(), (int)(LimitQuantile * sizes.Count))
            : Errors * Numbers.Median([.. Numbers.Sample(marks.Length).Select(at => (double)Error.Values[at])]);
        return limit > 0 && double.IsFinite(limit) ? Phrases.Significant(limit, 2) : 1;
    }
}
