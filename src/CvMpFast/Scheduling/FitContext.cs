using System.Diagnostics;

namespace CvMpFast.Scheduling;

/// <summary>What the stages of one fit share: its workers, its clock, and what it has to tell the user.</summary>
internal sealed class FitContext(FitSettings settings, IProgress<FitProgress>? progress, FitLog log, CancellationToken cancellation) : IDisposable
{
    private readonly WorkerPool _pool = new(settings.Threads ?? Environment.ProcessorCount, settings.Pin, cancellation);
    private string _stage = "";
    private long _stageStart;
    private double _fraction;

    public FitLog Log => log;

    public OrderedDictionary<string, double> Seconds { get; } = [];

    public long MemoryEstimate { get; private set; }

    public bool IsPinned => _pool.IsPinned;

    public CancellationToken Cancellation => _pool.Cancellation;

    /// <summary>Ends the stage before, if any, and starts the clock of the next.</summary>
    public void Begin(string stage)
    {
        End();
        (_stage, _stageStart) = (stage, Stopwatch.GetTimestamp());
        Report(0);
    }

    public void End()
    {
        if (_stage != "")
        {
            Seconds[_stage] = Seconds.GetValueOrDefault(_stage) + Stopwatch.GetElapsedTime(_stageStart).TotalSeconds;
            Report(1);
            _stage = "";
        }
    }

    /// <summary>Runs the items on the workers. With <paramref name="isWholeStage"/>, their count is the stage's progress.</summary>
    public void ForEach(int items, Action<int> work, bool isWholeStage = false) =>
        _pool.Run(items, work, finished => Report(isWholeStage ? finished : _fraction));

    public void Report(double fraction)
    {
        _fraction = fraction;
        progress?.Report(new FitProgress(_stage, fraction) { MemoryEstimate = MemoryEstimate });
    }

    /// <summary>Tells the caller what a run will take, before it is allocated.</summary>
    public void Announce(long bytes)
    {
        MemoryEstimate = Math.Max(MemoryEstimate, bytes);
        Report(_fraction);
    }

    public void Dispose() => _pool.Dispose();
}
