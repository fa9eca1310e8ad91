using CvMpFast.Data;
using CvMpFast.Glm;

namespace CvMpFast.Preprocessing;

/// <summary>A kept scan's index, the slices that show its fault, and the worst one's variance over the usual.</summary>
internal sealed record BadScan(int Scan, int[] Slices, double Score);

/// <summary>
/// The bad scans that a run has shown so far. Each gets a design column of its own, which takes up all its data.
/// The whole scan goes, since resampling spreads a slice's fault to its neighbours.
/// </summary>
internal sealed record BadScanRepair(RunDesign Unmended)
{
    /// <summary>No more than this share of a run is taken out. A run with more is beyond mending.</summary>
    private const double LargestShare = 0.3;

    /// <summary>Above this share, the loss is a warning.</summary>
    private const double WorryingShare = 0.1;

    /// <summary>The design with a column for each of <see cref="Scans"/>.</summary>
    public RunDesign Design { get; private init; } = Unmended;

    /// <summary>The scans that are kept out of the fit, in order.</summary>
    public int[] Scans { get; private init; } = [];

    public int Room => Math.Min((int)(LargestShare * Unmended.Times.Count), Unmended.SpareColumns / 2) - Scans.Length;

    public BadScan[] Found => [.. Faults.Where(fault => Scans.Contains(fault.Scan)).GroupBy(fault => fault.Scan)
        .OrderBy(faults => faults.Key)
        .Select(faults => new BadScan(
            faults.Key, [.. faults.Select(f => f.Slice).Distinct().Order()], faults.Max(f => f.Score)))];

    private BadSlice[] Faults { get; init; } = [];

    /// <summary>At least this many bad scans stay in the fit, for lack of room.</summary>
    private int LeftIn { get; init; }

    /// <summary>These and further faults, of which the worst come first while there is room.</summary>
    public BadScanRepair With(IReadOnlyList<BadSlice> faults)
    {
        int[] worstFirst = [.. faults.OrderByDescending(fault => fault.Score).Select(fault => fault.Scan).Distinct()];
        int[] scans = [.. Scans.Concat(worstFirst.Take(Room)).Order()];
        return faults.Count == 0 ? this : this with
        {
            Faults = [.. Faults, .. faults],
            Scans = scans,
            LeftIn = Math.Max(LeftIn, worstFirst.Length - Room),
            Design = Unmended.With(Array.ConvertAll(scans, Indicator)),
        };
    }

    public Diagnostic[] Diagnostics(string name)
    {
        string leftOut = Diagnostic.BadScansLeftOut(
            [.. Found.Select(bad => (Number(bad.Scan), Array.ConvertAll(bad.Slices, slice => slice + 1)))]);
        return LeftIn > 0 ? [Diagnostic.BadScansRemain(name, leftOut, LeftIn)]
            : Scans.Length > WorryingShare * Unmended.Times.Count ? [Diagnostic.ManyBadScans(name, leftOut)]
            : Scans.Length > 0 ? [Diagnostic.BadScansFound(name, leftOut)]
            : [];
    }

    /// <summary>A kept scan's number in its file, from 1.</summary>
    private int Number(int scan) => Unmended.Times.First + scan + 1;

    private Column Indicator(int scan)
    {
        var values = new double[Unmended.Times.Count];
        values[scan] = 1;
        return new(Invariant($"bad_scan_{Number(scan)}"), values);
    }
}
