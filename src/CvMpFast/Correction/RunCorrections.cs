using CvMpFast.Correction.BadScans;
using CvMpFast.Correction.Echoes;
using CvMpFast.Correction.Field;
using CvMpFast.Correction.Motion;
using CvMpFast.Design;
using CvMpFast.Voxels;

namespace CvMpFast.Correction;

/// <summary>What was found in a run's series and done to them before the fit.</summary>
/// <param name="Motion">The head's motion, where it was estimated.</param>
/// <param name="BadScans">The scans that are kept out of the fit. Null where none were sought.</param>
/// <param name="Field">What the field correction removed, unless it was off. Of echoes, the reference echo's.</param>
/// <param name="Echoes">How the echoes were combined, if there were several.</param>
/// <param name="Series">The series as it is fitted, if that was asked for.</param>
internal sealed record RunCorrections(
    HeadMotion? Motion, BadScan[]? BadScans, FieldSummary? Field, EchoSummary? Echoes, CorrectedSeries? Series)
{
    /// <summary>Whether so many scans are spoiled that it is a warning.</summary>
    public bool HasTooManyBadScans { get; init; }
}

/// <summary>A run that is ready to be fitted.</summary>
/// <param name="Store">Its series.</param>
/// <param name="Design">Its design, with the columns that the corrections added.</param>
/// <param name="Corrections">What was done.</param>
internal sealed record CorrectedRun(VoxelStore Store, RunDesign Design, RunCorrections Corrections) : IDisposable
{
    public void Dispose() => Store.Dispose();
}
