using CvMpFast.Inputs;
using CvMpFast.Scheduling;

namespace CvMpFast.Reading;

/// <summary>Consecutive kept scans of a run, as its files or arrays hold them.</summary>
/// <param name="Sources">The scans of each of <see cref="RunImages.Sources"/>.</param>
/// <param name="FirstScan">The number of the first among the kept scans.</param>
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

    /// <summary>Makes the first batch the current one, from the start of the files.</summary>
    public void Rewind()
    {
        Dispose();
        _readers.AddRange(images.Sources.Select(source => source.Open(batchSize)));
        Current = new(new ScanBatch[_readers.Count], 0);
        context.ForEach(_readers.Count, source =>
        {
            Skip(_readers[source], settings.DropFirst);
            Current.Sources[source] = _readers[source].Next(Math.Min(batchSize, images.Scans));
        });
    }

    /// <summary>Does <paramref name="items"/> pieces of work on the current batch, and moves on to the next.</summary>
    public void Advance(int items, Action<RunBatch, int> work)
    {
        var ready = Current;
        var next = new RunBatch(new ScanBatch[_readers.Count], ready.EndScan);
        int following = Math.Min(batchSize, images.Scans - ready.EndScan);
        context.ForEach(_readers.Count + items, item =>
        {
            if (item >= _readers.Count)
            {
                work(ready, item - _readers.Count);
            }
            else if (following > 0)
            {
                next.Sources[item] = _readers[item].Next(following);
            }
        });
        Current = next;
        context.Fraction = (double)ready.EndScan / images.Scans;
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

    private void Skip(ScanReader reader, int scans)
    {
        for (; scans > 0; scans -= batchSize)
        {
            context.Cancellation.ThrowIfCancellationRequested();
            reader.Next(Math.Min(batchSize, scans));
        }
    }
}
