using System.Collections.Concurrent;
using System.Diagnostics;

namespace CvMpFast.Runtime;

/// <summary>What the stages of one fit share: its workers and its clock.</summary>
internal sealed class FitContext(int? threads, Pinning pinning, CancellationToken cancellation) : IDisposable
{
    private readonly WorkerPool _pool = new(threads ?? Environment.ProcessorCount, pinning, cancellation);
    private readonly ConcurrentQueue<FitProgress> _stageChanges = new();
    private volatile string _stage = "";
    private long _stageStart;

    public OrderedDictionary<string, double> Seconds { get; } = [];

    /// <summary>The bytes that the largest run takes.</summary>
    public long MemoryEstimate { get; set; }

    /// <summary>How much of the stage is done, for a stage that is more than one loop.</summary>
    public double Fraction { get; set; }

    public bool IsPinned => _pool.IsPinned;

    public CancellationToken Cancellation => _pool.Cancellation;

    /// <summary>Runs the fit on the workers, and reports its progress on this thread.</summary>
    public TResult Run<TResult>(Func<TResult> fit, IProgress<FitProgress>? progress)
    {
        TResult? result = default;
        _pool.Run(() => result = fit(), () =>
        {
            while (_stageChanges.TryDequeue(out var change))
            {
                progress?.Report(change);
            }

            if (_stage is { Length: > 0 } stage)
            {
                progress?.Report(Progress(stage, Fraction));
            }
        });
        return result!;
    }

    /// <summary>Ends the stage before, if any, and starts the clock of the next.</summary>
    public void Begin(string stage)
    {
        End();
        _stageChanges.Enqueue(Progress(stage, 0));
        Fraction = 0;
        _stageStart = Stopwatch.GetTimestamp();
        _stage = stage;
    }

    public void End()
    {
        if (_stage is { Length: > 0 } stage)
        {
            _stage = "";
            Seconds[stage] = Seconds.GetValueOrDefault(stage) + Stopwatch.GetElapsedTime(_stageStart).TotalSeconds;
            _stageChanges.Enqueue(Progress(stage, 1));
        }
    }

    /// <summary>Shares the items among the workers. They may be the whole stage, and so measure its progress.</summary>
    public void ForEach(int items, Action<int> work, bool isWholeStage = false)
    {
        int finished = 0;
        _pool.ForEach(items, !isWholeStage ? work : item =>
        {
            work(item);
            Fraction = (double)Interlocked.Increment(ref finished) / items;
        });
    }

    public void Dispose() => _pool.Dispose();

    private FitProgress Progress(string stage, double fraction) =>
        new(stage, fraction) { MemoryEstimate = MemoryEstimate };
}
