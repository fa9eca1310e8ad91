using CvMpFast.Data;
using CvMpFast.Glm;
using CvMpFast.Runtime;

namespace CvMpFast.Inference;

/// <summary>
/// All the searches of one contrast, which share its shams, and the peaks that those have had so far.
/// </summary>
internal sealed class ContrastSearch<T> : IDisposable
    where T : unmanaged, ILanes<T>
{
    /// <summary>The shams that are scored together, which bounds the memory that their weights take.</summary>
    private const int Batch = 512;

    /// <summary>A piece of work for a thread.</summary>
    private const int PointsPerItem = 4096;

    private readonly FilteredSeriesStage<T> _bands;
    private readonly int[][] _points;
    private readonly ResolvedSettings _settings;
    private readonly FitContext _context;
    private readonly RunShams<T>[] _runs;

    /// <param name="bands">The runs' series.</param>
    /// <param name="contrast">The contrast.</param>
    /// <param name="points">For each scale, the point of each voxel that all runs have.</param>
    /// <param name="settings">The fit's settings.</param>
    /// <param name="context">The workers.</param>
    public ContrastSearch(
        FilteredSeriesStage<T> bands, Contrast contrast, int[][] points, ResolvedSettings settings, FitContext context)
    {
        _bands = bands;
        _points = points;
        _settings = settings;
        _context = context;
        _runs = [.. bands.Runs.Index().Where(run => run.Item.Design.Has(contrast))
            .Select(run => new RunShams<T>(run.Item, run.Index, contrast, settings.Given.Seed))];
        Searches = new PeakSearch<T>[settings.Parts.Count * Scales];
        try
        {
            context.ForEach(Searches.Length, i => Searches[i] = NewSearch(i / Scales, i % Scales));
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    /// <summary>The searches that each part has.</summary>
    private int Scales => _bands.Widths.Searched.Length;

    /// <summary>Part by part, and within each scale by scale.</summary>
    public PeakSearch<T>[] Searches { get; }

    /// <summary>How many shams have been searched.</summary>
    public int Count => Searches[0].Sets[0].Peaks.Count;

    /// <summary>
    /// A part's plain voxels, which only a fit with a false discovery rate keeps. The caller owns it.
    /// </summary>
    public PeakSearch<T> Unfiltered(int part) => NewSearch(part, Scales);

    /// <summary>A part's search at each scale.</summary>
    public PeakSearch<T>[] OfPart(int part) => Searches[(part * Scales)..((part + 1) * Scales)];

    /// <summary>Draws and searches further shams, until there are so many.</summary>
    public void Extend(int count)
    {
        _context.ForEach(_runs.Length, run => _runs[run].Draw(count));
        while (Count < count)
        {
            Search(Count..Math.Min(count, Count + Batch));
        }
    }

    public void Dispose() => Array.ForEach(Searches, search => search?.Dispose());

    private PeakSearch<T> NewSearch(int part, int scale) =>
        new(_bands, _runs, _settings.ComponentsOf(part), scale, _points[scale]);

    private void Search(Range shams)
    {
        int count = shams.End.Value - shams.Start.Value, vectors = (count + T.Count - 1) / T.Count;
        using var arenas = new Arenas();
        LaneBuffer<T>[][] coefficients =
            [.. Enumerable.Range(0, _settings.Components).Select(_ => new LaneBuffer<T>[_runs.Length])];
        _context.ForEach(coefficients.Length * _runs.Length, item =>
        {
            var (component, run) = Math.DivRem(item, _runs.Length);
            coefficients[component][run] = _runs[run].Coefficients(arenas.New(), component, shams);
        });
        var scorers = new ShamScorer<T>[Searches.Length];
        _context.ForEach(Searches.Length, i => scorers[i] = Searches[i].Scorer(arenas.New(), coefficients, vectors));

        // A set that is empty has one piece too, in which every sham's peak is 0.
        var pieces = Searches.Zip(scorers).SelectMany(own => own.First.Sets.SelectMany(set => Enumerable
            .Sequence(0, Math.Max(set.Points.Length - 1, 0), PointsPerItem)
            .Select(first => (Scorer: own.Second, Set: set, First: first)))).ToList();
        var squares = new float[pieces.Count][];
        _context.ForEach(pieces.Count, n =>
        {
            var (scorer, set, first) = pieces[n];
            int end = Math.Min(first + PointsPerItem, set.Points.Length);
            squares[n] = scorer.LargestSquares(set.Points.AsSpan(first..end));
        });
        foreach (var own in pieces.Zip(squares).GroupBy(piece => piece.First.Set, piece => piece.Second))
        {
            float[] largest = own.First();
            foreach (float[] piece in own.Skip(1))
            {
                for (int sham = 0; sham < count; sham++)
                {
                    largest[sham] = Math.Max(largest[sham], piece[sham]);
                }
            }

            own.Key.Peaks.AddRange(Array.ConvertAll(largest[..count], MathF.Sqrt));
        }
    }
}
