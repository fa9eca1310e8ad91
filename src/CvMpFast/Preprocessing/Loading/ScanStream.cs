using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Preprocessing;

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

    /// <summary>The batches that are in memory, in order. The last is the furthest that has been read.</summary>
    private readonly List<RunBatch> _batches = [];
    private int _current;

    /// <summary>The batch that is ready for use. It is empty after the last.</summary>
    public RunBatch Current => _batches[_current];

    /// <summary>All batches stay in memory until reading goes beyond so many scans.</summary>
    public int ScansToHold { get; set; }

    /// <summary>Whether a <see cref="Rewind"/> after the next <see cref="Advance"/> would still read nothing.</summary>
    public bool HoldsNext =>
        _current < _batches.Count - 1 || Current.EndScan + CountFrom(Current.EndScan) <= ScansToHold;

    /// <summary>Makes the first batch the current one.</summary>
    public void Rewind()
    {
        _current = 0;
        if (_batches is [{ FirstScan: 0 }, ..])
        {
            return;
        }

        Dispose();
        _readers.AddRange(images.Sources.Select(source => source.Open(batchSize)));
        _batches.Add(new(new ScanBatch[_readers.Count], 0));
        context.ForEach(_readers.Count, source =>
        {
            Skip(_readers[source], settings.DropFirst);
            Current.Sources[source] = _readers[source].Next(CountFrom(0));
        });
    }

    /// <summary>Does work that one thread must do, while the others read up to so many batches that are held.</summary>
    public void ReadAheadDuring(Action work, int batches)
    {
        int room = (Math.Min(ScansToHold, images.Scans) - _batches[^1].EndScan) / batchSize;
        var read = Reading(Math.Clamp(room, 0, batches), holds: true);
        context.ForEach(1 + _readers.Count, item => (item == 0 ? work : () => read(item - 1))());
    }

    /// <summary>Does <paramref name="items"/> pieces of work on the current batch, and moves on to the next.</summary>
    public void Advance(int items, Action<RunBatch, int> work)
    {
        var ready = Current;
        bool holds = HoldsNext;
        var read = Reading(_current == _batches.Count - 1 ? 1 : 0, holds);
        context.ForEach(_readers.Count + items, item =>
        {
            if (item < _readers.Count)
            {
                read(item);
            }
            else
            {
                work(ready, item - _readers.Count);
            }
        });
        _batches.RemoveRange(0, holds ? 0 : _current + 1);
        _current = holds ? _current + 1 : 0;
        context.Fraction = (double)_batches[^1].FirstScan / images.Scans;
    }

    /// <summary>Reads on past the dropped scans, to check that each source ends as it should.</summary>
    public void Finish() => context.ForEach(_readers.Count, source =>
    {
        _readers[source].Holds = false;
        Skip(_readers[source], settings.DropLast);
        _readers[source].Finish();
    });

    public void Dispose()
    {
        _readers.ForEach(reader => reader.Dispose());
        _readers.Clear();
        _batches.Clear();
    }

    private int CountFrom(int firstScan) => Math.Min(batchSize, images.Scans - firstScan);

    /// <summary>Lists further batches, and returns the work that fills them from one source.</summary>
    private Action<int> Reading(int batches, bool holds)
    {
        int start = _batches[^1].EndScan;
        RunBatch[] added = [.. Enumerable.Range(0, batches)
            .Select(batch => new RunBatch(new ScanBatch[_readers.Count], start + (batch * batchSize)))];
        _batches.AddRange(added);
        return source =>
        {
            foreach (var batch in added.Where(batch => batch.FirstScan < images.Scans))
            {
                _readers[source].Holds = holds;
                batch.Sources[source] = _readers[source].Next(CountFrom(batch.FirstScan));
            }
        };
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
