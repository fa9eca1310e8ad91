using System.Runtime.CompilerServices;
using CvMpFast.Design;
using CvMpFast.Findings;
using CvMpFast.Scheduling;
using CvMpFast.Simd;
using CvMpFast.Voxels;

namespace CvMpFast.Correction.BadScans;

/// <summary>A spoiled scan.</summary>
/// <param name="Scan">Its place among the kept scans, from 0.</param>
/// <param name="Slices">The slices that show the fault, from 0.</param>
/// <param name="Score">How many times the usual variance the worst of them has.</param>
internal sealed record BadScan(int Scan, int[] Slices, double Score);

/// <summary>
/// Keeps a run's spoiled scans out of the fit. Each gets a design column of its own, which takes up all its data. The
/// whole scan goes, since resampling spreads a slice's fault to its neighbours.
/// </summary>
/// <param name="design">The run's design without those columns.</param>
internal sealed class BadScanSearch<T>(RunDesign design)
    where T : unmanaged, ILanes<T>
{
    /// <summary>
    /// No more than this share of a run is taken out. A run that has more spoiled scans is beyond mending.
    /// </summary>
    private const double LargestShare = 0.3;

    /// <summary>Above this share, the loss is a warning.</summary>
    private const double WorryingShare = 0.1;

    private readonly List<SpoiledSlice> _found = [];
    private readonly List<int> _scans = [];
    private RunDesign? _withColumns;
    private int _leftIn;

    /// <summary>The design with a column for each spoiled scan so far.</summary>
    public RunDesign Design => _withColumns ?? design;

    public bool AreTooMany => _leftIn > 0 || _scans.Count > WorryingShare * design.Times.Count;

    public BadScan[] Found => [.. _found.Where(fault => _scans.Contains(fault.Scan)).GroupBy(fault => fault.Scan)
        .OrderBy(faults => faults.Key)
        .Select(faults => new BadScan(
            faults.Key, [.. faults.Select(f => f.Slice).Distinct().Order()], faults.Max(f => f.Score)))];

    /// <summary>
    /// Searches a store's magnitude, or its phase once that is free of the field, and mends the store.
    /// </summary>
    /// <returns>Whether it found any.</returns>
    public bool Search(VoxelStore store, bool inPhase, FitContext context)
    {
        int most = Math.Min((int)(LargestShare * store.Scans), design.SpareColumns / 2);
        var bySlice = new List<SpoiledSlice>[store.Layout.SliceChunks.Length];
        context.ForEach(bySlice.Length, slice =>
        {
            var matrices = Design.ForSlice(slice);
            var matrix = inPhase ? matrices.Phase : matrices.Magnitude;
            bySlice[slice] = BadScanFinder<T>.Find(store, slice, matrix, inPhase, most + 1 - _scans.Count);
        });

        var faults = bySlice.SelectMany(found => found).ToList();
        int[] worstFirst = [.. faults.OrderByDescending(fault => fault.Score).Select(fault => fault.Scan).Distinct()];
        _found.AddRange(faults);
        _leftIn = Math.Max(_leftIn, worstFirst.Length + _scans.Count - most);
        _scans.AddRange(worstFirst.Take(most - _scans.Count));
        if (faults.Count > 0)
        {
            _scans.Sort();
            _withColumns = design.With(_scans.ConvertAll(Indicator));
        }

        if (faults.Count > 0 || (_scans.Count > 0 && !inPhase))
        {
            context.ForEach(store.Layout.Chunks.Length, chunk => Mend(store, store.Layout.Chunks[chunk]));
        }

        return faults.Count > 0;
    }

    public void Tell(string name, FitLog log)
    {
        string list = Listing.Some(Found.Select(Describe), 12);
        string found = _scans.Count == 1
            ? "1 spoiled scan is kept out of the fit"
            : Invariant($"{_scans.Count} spoiled scans are kept out of the fit");
        if (_leftIn > 0)
        {
            log.Warn(
                $"{name}: too many scans are spoiled to mend. {found}, counting from 1: {list}.",
                $"At least {_leftIn} more stay in it, so the maps may be wrong. Look at the raw series.");
        }
        else if (AreTooMany)
        {
            log.Warn($"{name}: {found}, counting from 1: {list}. That is a large share: look at the raw series.");
        }
        else if (_scans.Count > 0)
        {
            log.Note($"{name}: {found}, counting from 1: {list}.");
        }
    }

    /// <summary>A kept scan's number in its file, from 1.</summary>
    private int Number(int scan) => design.Times.First + scan + 1;

    /// <summary>The scan's number, and its slices where they are few.</summary>
    private string Describe(BadScan bad) => bad.Slices.Length > 3
        ? Invariant($"{Number(bad.Scan)}")
        : Invariant($"{Number(bad.Scan)} (slice {string.Join(" and ", bad.Slices.Select(slice => slice + 1))})");

    private Column Indicator(int scan)
    {
        var values = new double[design.Times.Count];
        values[scan] = 1;
        return new(Invariant($"bad_scan_{Number(scan)}"), values);
    }

    /// <summary>
    /// The fit ignores a spoiled scan's values, but the steps that are not linear would not: following the phase
    /// through time, and the voxel's level. So it takes the values of the last sound scan, and the level is found
    /// again.
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    private void Mend(VoxelStore store, Chunk chunk)
    {
        int firstSound = Enumerable.Range(0, store.Scans).First(scan => !_scans.Contains(scan));
        for (int vector = chunk.FirstVector<T>(); vector < chunk.EndVector<T>(); vector++)
        {
            var magnitude = store.Magnitude<T>(vector);
            var phase = store.HasPhase ? store.Phase<T>(vector) : magnitude;
            foreach (int scan in _scans)
            {
                int source = scan < firstSound ? firstSound : scan - 1;
                (magnitude[scan], phase[scan]) = (magnitude[source], phase[source]);
            }

            T mean = 0f;
            for (nint t = 0; t < store.Scans; t++)
            {
                mean += T.Abs(magnitude[t]);
            }

            mean = T.IfLess(0f, mean, mean / store.Scans, 1f);
            store.Level.As<T>()[vector] *= mean;
            for (nint t = 0; t < store.Scans; t++)
            {
                magnitude[t] /= mean;
            }
        }
    }
}
