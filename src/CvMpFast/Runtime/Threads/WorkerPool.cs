using System.Diagnostics;
using System.Runtime.ExceptionServices;

namespace CvMpFast.Runtime;

/// <summary>
/// The engine's own threads. The first of them leads: it runs a job's serial steps, and shares its loops with the
/// others. The caller only waits and watches, so it is never pinned, and no step waits for it to wake.
/// </summary>
/// <remarks>
/// Where the system refuses threads, the job runs on fewer, and at worst on the caller's. The results are the same.
/// </remarks>
internal sealed class WorkerPool : IDisposable
{
    private const int WatchEveryMilliseconds = 50;
    private const int StackBytes = 1 << 20;

    /// <summary>More gain nothing, and their stacks could leave the runtime no address space.</summary>
    private const int MostThreadsPerCpu = 4;

    private readonly int[] _cpus = CpuAffinity.Allowed();
    private readonly int _threads;
    private readonly List<Thread> _helpers = [];
    private readonly OpenLoops _loops;
    private readonly CancellationTokenSource _stop;
    private Action? _afterItem;
    private ExceptionDispatchInfo? _failure;

    public WorkerPool(int threads, Pinning pinning, CancellationToken cancellation)
    {
        _threads = Math.Min(threads, MostThreadsPerCpu * Math.Max(_cpus.Length, Environment.ProcessorCount));
        IsPinned = _cpus.Length > 0 && (pinning == Pinning.On || (pinning == Pinning.Auto && threads == _cpus.Length));
        _loops = new(_threads, spins: IsPinned && _threads <= _cpus.Length);
        _stop = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        Cancellation = _stop.Token;
    }

    public bool IsPinned { get; }

    /// <summary>Set when the caller cancels or an item fails. Long items check it.</summary>
    public CancellationToken Cancellation { get; }

    /// <summary>The share of the outermost loop's items that is finished.</summary>
    public double Fraction => _loops.Fraction;

    public bool IsInLoop => !_loops.IsEmpty;

    /// <summary>Runs a job on the leading worker, and rethrows its first failure.</summary>
    /// <param name="job">It may call <see cref="ForEach"/>.</param>
    /// <param name="watch">Called on this thread now and then, and once when the job has ended.</param>
    public void Run(Action job, Action? watch = null)
    {
        if (TryStart(0, () => Lead(job)) is { } leader)
        {
            WatchUntilDone(leader, watch);
        }
        else
        {
            RunAlone(job, watch);
        }

        _failure?.Throw();
        watch?.Invoke();
        Cancellation.ThrowIfCancellationRequested();
    }

    /// <summary>
    /// Does items 0 to <paramref name="items"/> − 1, taken in that order. Only the job and its items may call this,
    /// and not while they hold a lock: the caller may do other loops' items while it waits.
    /// </summary>
    public void ForEach(int items, Action<int> work)
    {
        _loops.Share(items, item =>
        {
            try
            {
                if (!Cancellation.IsCancellationRequested)
                {
                    work(item);
                    _afterItem?.Invoke();
                }
            }
            catch (Exception failure)
            {
                Fail(failure);
            }
        });
        Cancellation.ThrowIfCancellationRequested();
    }

    public void Dispose() => _stop.Dispose();

    /// <summary>Starts a worker, or returns null if the system refuses a thread.</summary>
    private Thread? TryStart(int number, Action body)
    {
        var thread = new Thread(Work, StackBytes) { IsBackground = true };
        try
        {
            thread.Start();
            return thread;
        }
        catch (Exception refusal) when (refusal is OutOfMemoryException or ThreadStartException)
        {
            return null;
        }

        void Work()
        {
            if (IsPinned)
            {
                CpuAffinity.Pin(_cpus[number % _cpus.Length]);
            }

            body();
        }
    }

    private void WatchUntilDone(Thread leader, Action? watch)
    {
        try
        {
            while (!leader.Join(WatchEveryMilliseconds))
            {
                watch?.Invoke();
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

    /// <summary>Runs the job on the caller's thread, which can then watch only between items.</summary>
    private void RunAlone(Action job, Action? watch)
    {
        var sinceWatch = Stopwatch.StartNew();
        _afterItem = () =>
        {
            if (sinceWatch.ElapsedMilliseconds >= WatchEveryMilliseconds)
            {
                watch?.Invoke();
                sinceWatch.Restart();
            }
        };
        Attempt(job);
        _afterItem = null;
    }

    private void Lead(Action job)
    {
        Attempt(() =>
        {
            StartHelpers(_threads - 1);
            job();
        });
        StopHelpers();
    }

    /// <summary>
    /// A refusal means that the helpers have used up the process's threads or its address space. Half of them then make
    /// way, so that the job and the rest of the process have room.
    /// </summary>
    private void StartHelpers(int wanted)
    {
        Action help = _loops.Help;
        while (_helpers.Count < wanted)
        {
            if (TryStart(_helpers.Count + 1, () => Attempt(help)) is { } helper)
            {
                _helpers.Add(helper);
            }
            else
            {
                wanted = _helpers.Count / 2;
                StopHelpers();
            }
        }
    }

    private void StopHelpers()
    {
        _loops.Dismiss(() => _helpers.ForEach(helper => helper.Join()));
        _helpers.Clear();
    }

    private void Attempt(Action action)
    {
        try
        {
            action();
        }
        catch (Exception failure)
        {
            Fail(failure);
        }
    }

    private void Fail(Exception failure)
    {
        if (failure is not OperationCanceledException)
        {
            Interlocked.CompareExchange(ref _failure, ExceptionDispatchInfo.Capture(failure), null);
        }

        _stop.Cancel();
    }
}
