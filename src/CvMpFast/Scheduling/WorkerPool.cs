using System.Diagnostics;
using System.Runtime.ExceptionServices;

namespace CvMpFast.Scheduling;

/// <summary>
/// The engine's own threads. The first of them leads: it runs a job's serial steps, and shares its loops with the
/// others. The caller only waits and watches, so it is never pinned, and no step waits for it to wake.
/// </summary>
internal sealed class WorkerPool : IDisposable
{
    private const int WatchEveryMilliseconds = 50;
    private const int StackBytes = 1 << 20;

    /// <summary>About what waking a sleeping thread costs. The gaps between a job's loops are mostly shorter.</summary>
    private static readonly long SpinTicks = Stopwatch.Frequency / 4000;

    private readonly int[] _cpus = CpuAffinity.Allowed();
    private readonly int _threads;
    private readonly SemaphoreSlim _start = new(0), _done = new(0);
    private readonly CancellationTokenSource _stop;
    private Action<int>? _work;
    private ExceptionDispatchInfo? _failure;
    private int _items, _taken, _finished;

    public WorkerPool(int threads, Pinning pinning, CancellationToken cancellation)
    {
        _threads = threads;
        IsPinned = _cpus.Length > 0 && (pinning == Pinning.On || (pinning == Pinning.Auto && threads == _cpus.Length));
        _stop = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        Cancellation = _stop.Token;
    }

    public bool IsPinned { get; }

    /// <summary>Set when the caller cancels or an item fails. Long items check it.</summary>
    public CancellationToken Cancellation { get; }

    /// <summary>The share of the current loop's items that is finished.</summary>
    public double Fraction =>
        Math.Min(1, (double)Volatile.Read(ref _finished) / Math.Max(1, Volatile.Read(ref _items)));

    /// <summary>Runs a job on the leading worker, and rethrows its first failure.</summary>
    /// <param name="job">It may call <see cref="ForEach"/>.</param>
    /// <param name="watch">Called on this thread now and then, and once when the job has ended.</param>
    public void Run(Action job, Action? watch = null)
    {
        var leader = Start(0, () => Lead(job));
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

        _failure?.Throw();
        watch?.Invoke();
        Cancellation.ThrowIfCancellationRequested();
    }

    /// <summary>
    /// Does items 0 to <paramref name="items"/> − 1, taken in that order. Only the job may call this.
    /// </summary>
    public void ForEach(int items, Action<int> work)
    {
        int helpers = Math.Min(items, _threads) - 1;
        (_work, _finished, _taken, _items) = (work, 0, 0, items);
        if (helpers > 0)
        {
            _start.Release(helpers);
        }

        Attempt(TakeItems);
        for (; helpers > 0; helpers--)
        {
            Await(_done);
        }

        Cancellation.ThrowIfCancellationRequested();
    }

    public void Dispose()
    {
        _start.Dispose();
        _done.Dispose();
        _stop.Dispose();
    }

    private Thread Start(int number, Action body)
    {
        var thread = new Thread(
            () =>
            {
                if (IsPinned)
                {
                    CpuAffinity.Pin(_cpus[number % _cpus.Length]);
                }

                body();
            },
            StackBytes)
        { IsBackground = true };
        thread.Start();
        return thread;
    }

    private void Lead(Action job)
    {
        var helpers = new List<Thread>();
        Attempt(() =>
        {
            helpers.AddRange(Enumerable.Range(1, _threads - 1).Select(number => Start(number, Help)));
            job();
        });
        _work = null;
        _start.Release(_threads);
        helpers.ForEach(helper => helper.Join());
    }

    private void Help()
    {
        for (Await(_start); _work is not null; Await(_start))
        {
            Attempt(TakeItems);
            _done.Release();
        }
    }

    private void TakeItems()
    {
        while (!Cancellation.IsCancellationRequested)
        {
            int item = Interlocked.Increment(ref _taken) - 1;
            if (item >= _items)
            {
                return;
            }

            _work!(item);
            Interlocked.Increment(ref _finished);
        }
    }

    private void Attempt(Action action)
    {
        try
        {
            action();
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

    /// <summary>Spins first where each worker has a CPU of its own, since nothing else is waiting for it.</summary>
    private void Await(SemaphoreSlim signal)
    {
        long spinUntil = IsPinned && _threads <= _cpus.Length ? Stopwatch.GetTimestamp() + SpinTicks : 0;
        while (signal.CurrentCount == 0 && Stopwatch.GetTimestamp() < spinUntil)
        {
            Thread.SpinWait(4);
        }

        signal.Wait();
    }
}
