using System.Diagnostics;
using System.Runtime.ExceptionServices;

namespace CvMpFast.Runtime;

/// <summary>
/// The engine's own threads, for one job. The first is the leader: it runs the job's serial steps, and shares each
/// loop with the helpers. The calling thread does no work and is never pinned. It reports progress.
/// </summary>
/// <remarks>
/// Where the system refuses threads, the job runs on fewer, and at worst on the caller's. The results are the same.
/// </remarks>
internal sealed class WorkerPool : IDisposable
{
    private const int ReportEveryMilliseconds = 50;
    private const int StackBytes = 1 << 20;

    /// <summary>More gain nothing, and their stacks could leave the runtime no address space.</summary>
    private const int MostThreadsPerCpu = 4;

    /// <summary>About what waking a sleeping thread costs. The gaps between a job's loops are mostly shorter.</summary>
    private static readonly long SpinTicks = Stopwatch.Frequency / 4000;

    private readonly int[] _cpus = IHostSystem.Current.AllowedCpus();
    private readonly int _threads;
    private readonly List<Thread> _helpers = [];
    private readonly SemaphoreSlim _loopOpened = new(0), _loopFinished = new(0);
    private readonly CancellationTokenSource _stop;
    private volatile SharedLoop? _loop;
    private volatile bool _isJobOver;

    /// <summary>The index in <see cref="_cpus"/> of the leader's CPU. The helpers' follow it.</summary>
    private int _firstCpu;

    /// <summary>Set when the job runs on the calling thread, which can then report only between items.</summary>
    private Action? _reportAfterItem;

    private ExceptionDispatchInfo? _failure;

    public WorkerPool(int threads, Pinning pinning, CancellationToken cancellation)
    {
        _threads = Math.Min(threads, MostThreadsPerCpu * Math.Max(_cpus.Length, Environment.ProcessorCount));
        IsPinned = _cpus.Length > 0 && (pinning == Pinning.On || (pinning == Pinning.Auto && threads == _cpus.Length));
        _stop = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        Cancellation = _stop.Token;
    }

    public bool IsPinned { get; private set; }

    /// <summary>Set when the caller cancels or an item fails. Long items check it.</summary>
    public CancellationToken Cancellation { get; }

    /// <summary>
    /// Runs a job, which may call <see cref="ForEach"/>, and rethrows its first failure. <paramref name="report"/> is
    /// called on this thread now and then, and once when the job has ended.
    /// </summary>
    public void Run(Action job, Action? report = null)
    {
        if (TryStart(() => Lead(job)) is { } leader)
        {
            ReportUntilDone(leader, report);
        }
        else
        {
            RunOnCaller(job, report);
        }

        _failure?.Throw();
        report?.Invoke();
        Cancellation.ThrowIfCancellationRequested();
    }

    /// <summary>
    /// Does items 0 to <paramref name="items"/> − 1, taken in that order. Only the job and its items may call this. A
    /// loop within an item of a shared loop runs on that item's thread alone.
    /// </summary>
    public void ForEach(int items, Action<int> work)
    {
        var loop = new SharedLoop(items, item => Attempt(work, item));
        if (items <= 1 || _loop is { IsFinished: false })
        {
            loop.TakeItems();
        }
        else
        {
            Share(loop, Math.Min(items - 1, _helpers.Count));
        }

        Cancellation.ThrowIfCancellationRequested();
    }

    public void Dispose()
    {
        _stop.Dispose();
        _loopOpened.Dispose();
        _loopFinished.Dispose();
    }

    /// <summary>Starts a thread, or returns null if the system refuses one.</summary>
    private static Thread? TryStart(ThreadStart body)
    {
        var thread = new Thread(body, StackBytes) { IsBackground = true };
        try
        {
            thread.Start();
            return thread;
        }
        catch (Exception refusal) when (refusal is OutOfMemoryException or ThreadStartException)
        {
            return null;
        }
    }

    private void ReportUntilDone(Thread leader, Action? report)
    {
        try
        {
            while (!leader.Join(ReportEveryMilliseconds))
            {
                report?.Invoke();
            }
        }
        catch
        {
            // The job uses the caller's memory, so it must end before the caller's stack unwinds.
            _stop.Cancel();
            leader.Join();
            throw;
        }
    }

    private void RunOnCaller(Action job, Action? report)
    {
        var sinceReport = Stopwatch.StartNew();
        IsPinned = false;
        _reportAfterItem = () =>
        {
            if (sinceReport.ElapsedMilliseconds >= ReportEveryMilliseconds)
            {
                report?.Invoke();
                sinceReport.Restart();
            }
        };
        Attempt(_ => job(), item: 0);
    }

    private void Lead(Action job)
    {
        // The system starts a thread on an idle CPU, so jobs that run side by side count from different ones.
        _firstCpu = Math.Max(Array.IndexOf(_cpus, Thread.GetCurrentProcessorId()), 0);
        Attempt(_ => StartHelpers(), item: 0);
        Attempt(_ => job(), item: 0);
        _isJobOver = true;
        _loopOpened.Release(_threads);
        _helpers.ForEach(helper => helper.Join());
    }

    private void StartHelpers() => _helpers.AddRange(Enumerable.Range(1, _threads - 1)
        .Select(worker => TryStart(() => Help(worker))).TakeWhile(helper => helper is not null).OfType<Thread>());

    private void Help(int worker)
    {
        Pin(worker);
        for (Await(_loopOpened); !_isJobOver; Await(_loopOpened))
        {
            TakeItems(_loop!);
        }
    }

    /// <summary>
    /// The leader is pinned only here. In a serial step it may move to a CPU that another job leaves.
    /// </summary>
    private void Share(SharedLoop loop, int helpers)
    {
        _loop = loop;
        if (helpers - _loopOpened.CurrentCount is > 0 and int asleep)
        {
            _loopOpened.Release(asleep);
        }

        Pin(worker: 0);
        TakeItems(loop);
        Await(_loopFinished);
        if (IsPinned)
        {
            IHostSystem.Current.AllowCpus(_cpus);
        }
    }

    private void TakeItems(SharedLoop loop)
    {
        if (loop.TakeItems())
        {
            _loopFinished.Release();
        }
    }

    private void Pin(int worker)
    {
        if (IsPinned)
        {
            IHostSystem.Current.AllowCpus([_cpus[(_firstCpu + worker) % _cpus.Length]]);
        }
    }

    /// <summary>A worker that has a CPU to itself spins for a moment before it sleeps.</summary>
    private void Await(SemaphoreSlim signal)
    {
        long spinUntil = Stopwatch.GetTimestamp() + (IsPinned && _threads <= _cpus.Length ? SpinTicks : 0);
        while (signal.CurrentCount == 0 && Stopwatch.GetTimestamp() < spinUntil)
        {
            Thread.SpinWait(4);
        }

        signal.Wait();
    }

    /// <summary>Does an item, unless the job is stopping. A failure stops the job.</summary>
    private void Attempt(Action<int> work, int item)
    {
        try
        {
            if (!Cancellation.IsCancellationRequested)
            {
                work(item);
                _reportAfterItem?.Invoke();
            }
        }
        catch (Exception failure)
        {
            if (failure is not OperationCanceledException)
            {
                Interlocked.CompareExchange(ref _failure, ExceptionDispatchInfo.Capture(failure), null);
            }

            _stop.Cancel();
        }
    }
}
