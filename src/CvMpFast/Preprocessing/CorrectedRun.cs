using CvMpFast.Data;
using CvMpFast.Glm;

namespace CvMpFast.Preprocessing;

/// <summary>
/// A run on its way through the corrections. Each takes one of these and returns another. Only the store's values are
/// changed in place, since a copy would double the memory. The design has the columns that they have added so far.
/// </summary>
internal sealed record CorrectedRun(string Name, VoxelStore Store, RunDesign Design) : IDisposable
{
    public RunCorrections Corrections { get; init; } = new();

    public IReadOnlyList<Diagnostic> Diagnostics { get; init; } = [];

    /// <summary>The mean phase that realignment took from each slice, as [scan][slice].</summary>
    public float[][]? RemovedPhase { get; init; }

    /// <summary>The bad scans so far, once they have been sought.</summary>
    public BadScanRepair? Bad { get; init; }

    public CorrectedRun WithDiagnostics(IEnumerable<Diagnostic> more) =>
        this with { Diagnostics = [.. Diagnostics, .. more] };

    public CorrectedRun WithMotion(HeadMotion? motion) =>
        this with { Corrections = Corrections with { Motion = motion } };

    public CorrectedRun WithField(FieldSummary? field) =>
        this with { Corrections = Corrections with { Field = field } };

    public CorrectedRun WithBad(BadScanRepair bad) => this with
    {
        Bad = bad,
        Design = bad.Design,
        Corrections = Corrections with { BadScans = bad.Found },
    };

    public void Dispose() => Store.Dispose();
}
