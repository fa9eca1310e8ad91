using System.Numerics.Tensors;
using CvMpFast.Data;
using CvMpFast.Glm;
using CvMpFast.Runtime;

namespace CvMpFast.Inference;

/// <summary>All the searches of one contrast, which share its shams, and the peaks that those have had.</summary>
internal sealed class ContrastSearch<T> : IDisposable
    where T : unmanaged, ILanes<T>
{
    /// <summary>The shams that are scored together, which bounds the memory that their weights take.</summary>
    private const int Batch = 512;

    private const int VoxelsPerItem = 4096;

    private readonly FilteredSeriesStage<T> _filtered;
    private readonly int[][] _nearest;
    private readonly ResolvedSettings _settings;
    private readonly FitContext _context;
    private readonly RunShams<T>[] _runs;

    /// <summary><paramref name="nearest"/> has each width's subsampled voxel for each mask index.</summary>
    public ContrastSearch(
        FilteredSeriesStage<T> filtered,
        Contrast contrast,
        int[][] nearest,
        ResolvedSettings settings,
        FitContext context)
    {
        _filtered = filtered;
        _nearest = nearest;
        _settings = settings;
        _context = context;
        _runs = [.. filtered.Runs.Index().Where(run => run.Item.Design.Has(contrast))
            .Select(run => new RunShams<T>(run.Item, run.Index, contrast, settings.Given.Seed))];
        Searches = new PeakSearch<T>[settings.Parts.Count * Widths];
        try
        {
            context.ForEach(Searches.Length, i => Searches[i] = NewSearch(i / Widths, i % Widths));
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    /// <summary>Part by part, and within each width by width.</summary>
    public PeakSearch<T>[] Searches { get; }

    public int Count => Searches[0].Sets[0].ShamPeaks.Count;

    private int Widths => _filtered.Widths.Searched.Length;

    /// <summary>A part without a filter, which only a false discovery rate keeps. The caller owns it.</summary>
    public PeakSearch<T> Unfiltered(int part) => NewSearch(part, Widths);

    public PeakSearch<T>[] OfPart(int part) => Searches[(part * Widths)..((part + 1) * Widths)];

    /// <summary>Draws and searches further shams, until there are so many.</summary>
    public void Extend(int count)
    {
        _context.ForEach(_runs.Length, run => _runs[run].Draw(count));
        while (Count < count)
        {
            Search(Count, Math.Min(count - Count, Batch));
        }
    }

    public void Dispose() => Array.ForEach(Searches, search => search?.Dispose());

    private PeakSearch<T> NewSearch(int part, int width) =>
        new(_filtered.Grids[width], _runs, _settings.ComponentsOf(part), width, _nearest[width]);

    private void Search(int firstSham, int count)
    {
        using var arenas = new Arenas();
        var scorers = Scorers(arenas, firstSham, count);

        // A set that is empty has one item too, in which every sham's peak is 0.
        var items = (
            from index in Enumerable.Range(0, Searches.Length)
            from set in Searches[index].Sets
            from first in Enumerable.Sequence(0, Math.Max(set.Voxels.Length - 1, 0), VoxelsPerItem)
            select (Scorer: scorers[index], Set: set, First: first)).ToList();
        var squares = new float[items.Count][];
        _context.ForEach(items.Count, item =>
        {
            var (scorer, set, first) = items[item];
            int end = Math.Min(first + VoxelsPerItem, set.Voxels.Length);
            squares[item] = scorer.LargestSquares(set.Voxels.AsSpan(first..end));
        });
        foreach (var ofSet in items.Zip(squares).GroupBy(item => item.First.Set, item => item.Second))
        {
            float[] largest = ofSet.First();
            foreach (float[] ofItem in ofSet.Skip(1))
            {
                TensorPrimitives.Max(largest, ofItem, largest);
            }

            ofSet.Key.ShamPeaks.AddRange(largest.Take(count).Select(MathF.Sqrt));
        }
    }

    private ShamScorer<T>[] Scorers(Arenas arenas, int firstSham, int count)
    {
        LaneBuffer<T>[][] coefficients =
            [.. Enumerable.Range(0, _settings.Components).Select(_ => new LaneBuffer<T>[_runs.Length])];
        _context.ForEach(coefficients.Length * _runs.Length, item =>
        {
            var (component, run) = Math.DivRem(item, _runs.Length);
            var warps = _runs[run].Warps.Slice(firstSham, count);
            coefficients[component][run] = _runs[run].Coefficients(arenas.New(), component, warps);
        });
        int vectors = (count + T.Count - 1) / T.Count;
        var scorers = new ShamScorer<T>[Searches.Length];
        _context.ForEach(Searches.Length, i => scorers[i] = Searches[i].Scorer(arenas.New(), coefficients, vectors));
        return scorers;
    }
}
