using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Preprocessing;

/// <summary>Consecutive kept scans of each of <see cref="RunImages.Sources"/>, and the index of the first.</summary>
internal readonly record struct RunBatch(ScanBatch[] Sources, int FirstScan)
{
    public int Count => Sources[0].Count;

    public int EndScan => FirstScan + Count;
}

/// <summary>
/// Passes through a run's kept scans, a batch at a time. While the workers use one batch, each source reads its next.
/// </summary>
internal sealed class ScanStream(RunImages images, int batchSize, FitSettings settings, FitContext context)
    : IDisposable
{
    private readonly List<ScanReader> _readers = [];

    /// <summary>The batch that is ready for use. It is empty after the last.</summary>
    public RunBatch Current { get; private set; }

    /// <summary>Makes the first batch the current one, by opening the sources anew unless it already is.</summary>
    public void Rewind()
    {
        if (_readers.Count > 0 && Current.FirstScan == 0)
        {
            return;
        }

        Dispose();
        _readers.AddRange(images.Sources.Select(source => source.Open(batchSize)));
        Current = new(new ScanBatch[_readers.Count], 0);
        context.ForEach(_readers.Count, source =>
        {
            Skip(_readers[source], settings.DropFirst);
            Read(Current, source);
        });
    }

    /// <summary>Does <paramref name="items"/> pieces of work on the current batch, and moves on to the next.</summary>
    public void Advance(int items, Action<int> work)
    {
        var next = new RunBatch(new ScanBatch[_readers.Count], Current.EndScan);
        context.ForEach(_readers.Count + items, item =>
        {
            if (item >= _readers.Count)
            {
                work(item - _readers.Count);
            }
            else if (next.FirstScan < images.Scans)
            {
                Read(next, source: item);
            }
        });
        Current = next;
        context.Fraction = (double)next.FirstScan / images.Scans;
    }

    /// <summary>Reads on past the dropped scans, to check that each source ends as it should.</summary>
    public void Finish() => context.ForEach(_readers.Count, source =>
    {
        Skip(_readers[source], settings.DropLast);
        _readers[source].Finish();
    });

    public void Dispose()
    {
        _readers.ForEach(reader => reader.Dispose());
        _readers.Clear();
    }

    private void Read(RunBatch batch, int source) =>
        batch.Sources[source] = _readers[source].Next(Math.Min(batchSize, images.Scans - batch.FirstScan));

    private void Skip(ScanReader reader, int scans)
    {
        for (; scans > 0; scans -= batchSize)
        {
            context.Cancellation.ThrowIfCancellationRequested();
            reader.Next(Math.Min(batchSize, scans));
        }
    }
}
