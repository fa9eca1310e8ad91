namespace CvMpFast.Preprocessing;

/// <summary>What was found in a run's series and done to them. A step that was not taken is null.</summary>
internal sealed record RunCorrections
{
    public HeadMotion? Motion { get; init; }

    /// <summary>The scans that are kept out of the fit.</summary>
    public BadScan[]? BadScans { get; init; }

    /// <summary>What the field correction removed. Of several echoes, it is the reference echo's.</summary>
    public FieldSummary? Field { get; init; }

    public EchoSummary? Echoes { get; init; }

    /// <summary>The series as it is fitted, if that was asked for.</summary>
    public SavedSeries? Series { get; init; }
}
