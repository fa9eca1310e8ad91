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
/// The first batches can be held, so that an early <see cref="Rewind"/> need not read them again.
/// </summary>
internal sealed class ScanStream(RunImages images, int batchSize, FitSettings settings, FitContext context)
    : IDisposable
{
    private readonly List<ScanReader> _readers = [];

    /// <summary>All batches that have been read, for as long as they are held.</summary>
    private readonly List<RunBatch> _held = [];
    private int _scansToHold;

    /// <summary>The batch that is ready for use. It is empty after the last.</summary>
    public RunBatch Current { get; private set; }

    /// <summary>Holds the batches within so many scans. The first batch must be the current one.</summary>
    public void Hold(int scans)
    {
        _scansToHold = scans;
        _held.Add(Current);
    }

    /// <summary>Makes the first batch the current one. No further batches are held after that.</summary>
    public void Rewind()
    {
        _scansToHold = 0;
        if (_held.Count > 0)
        {
            Current = _held[0];
            return;
        }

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
        int again = _held.FindIndex(batch => batch.FirstScan == ready.EndScan);
        if (again < 0)
        {
            Current = ReadNext(items, item => work(ready, item));
        }
        else
        {
            context.ForEach(items, item => work(ready, item));
            Current = _held[again];
        }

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

    private RunBatch ReadNext(int items, Action<int> meanwhile)
    {
        var next = new RunBatch(new ScanBatch[_readers.Count], Current.EndScan);
        int count = Math.Min(batchSize, images.Scans - next.FirstScan);
        bool holds = next.FirstScan + count <= _scansToHold;
        if (holds)
        {
            _held.Add(next);
        }
        else
        {
            _held.Clear();
        }

        context.ForEach(_readers.Count + items, item =>
        {
            if (item >= _readers.Count)
            {
                meanwhile(item - _readers.Count);
            }
            else if (count > 0)
            {
                _readers[item].Holds = holds;
                next.Sources[item] = _readers[item].Next(count);
            }
        });
        return next;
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
