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
/// Passes through a run's kept scans, a batch at a time. While the workers use one batch, each source reads a later
/// one. It holds so many batches, at least two, and a pass that has not gone beyond those starts again for nothing.
/// </summary>
internal sealed class ScanStream(RunImages images, int batchSize, int held, FitSettings settings, FitContext context)
    : IDisposable
{
    private readonly List<ScanReader> _readers = [];

    /// <summary>The batches that each source has given. Only the held ones are still in memory.</summary>
    private List<ScanBatch>[] _read = [];
    private int _current;

    /// <summary>The batch that is ready for use. It is empty after the last.</summary>
    public RunBatch Current { get; private set; }

    /// <summary>Makes the first batch the current one, by opening the sources anew unless they still hold it.</summary>
    public void Rewind()
    {
        if (_readers.Count == 0 || _read.Any(batches => batches.Count > held))
        {
            Dispose();
            _readers.AddRange(images.Sources.Select(source => source.Open(batchSize, held)));
            _read = [.. _readers.Select(_ => new List<ScanBatch>())];
            context.ForEach(_readers.Count, source =>
            {
                Skip(_readers[source], settings.DropFirst);
                TryRead(source, firstKept: 0);
            });
        }

        MoveTo(0);
    }

    /// <summary>Does a serial step, during which idle workers read ahead. Loops within it are not shared.</summary>
    public TResult ReadAheadDuring<TResult>(Func<TResult> step)
    {
        var result = new TaskCompletionSource<TResult>();
        context.ForEach(1 + _readers.Count, item =>
        {
            if (item == 0)
            {
                result.SetResult(step());
            }

            for (bool hasRoom = true; hasRoom && !result.Task.IsCompleted;)
            {
                hasRoom = TryRead(source: item - 1, firstKept: _current);
            }
        });
        return result.Task.Result;
    }

    /// <summary>
    /// Does <paramref name="items"/> pieces of work on the current batch, and moves on to the next. A pass that
    /// <paramref name="keepsStart"/> ends with the held batches.
    /// </summary>
    public void Advance(int items, Action<int> work, bool keepsStart = false)
    {
        context.ForEach(_readers.Count + items, item =>
        {
            if (item >= _readers.Count)
            {
                work(item - _readers.Count);
            }
            else
            {
                TryRead(source: item, firstKept: keepsStart ? 0 : _current);
            }
        });
        MoveTo(_current + 1);
        context.Fraction = keepsStart ? 0 : Math.Min((double)Current.FirstScan / images.Scans, 1);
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

    private void MoveTo(int batch)
    {
        _current = batch;
        Current = new(Array.ConvertAll(_read, batches => batches.ElementAtOrDefault(batch)), batch * batchSize);
    }

    /// <summary>Reads a source's next batch, if there is one and it would not replace a batch that is kept.</summary>
    private bool TryRead(int source, int firstKept)
    {
        var batches = _read[source];
        int count = Math.Min(batchSize, images.Scans - (batches.Count * batchSize));
        if (count <= 0 || batches.Count >= firstKept + held)
        {
            return false;
        }

        batches.Add(_readers[source].Next(count));
        return true;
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
