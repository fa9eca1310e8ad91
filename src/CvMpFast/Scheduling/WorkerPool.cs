using System.Runtime.ExceptionServices;

namespace CvMpFast.Scheduling;

/// <summary>
/// The engine's own threads. The caller hands them numbered items and waits, so it is never pinned, and progress
/// is reported on its thread.
/// </summary>
internal sealed class WorkerPool : IDisposable
{
    private const int ReportEveryMilliseconds = 50;
    private readonly Thread[] _workers;
    private readonly SemaphoreSlim _start = new(0);
    private readonly ManualResetEventSlim _done = new(false, spinCount: 0);
    private readonly CancellationTokenSource _stop;
    private Action<int>? _work;
    private ExceptionDispatchInfo? _failure;
    private int _items, _taken, _finished, _busy;

    public WorkerPool(int threads, Pinning pinning, CancellationToken cancellation)
    {
        int[] cpus = CpuAffinity.Allowed();
        IsPinned = cpus.Length > 0 && (pinning == Pinning.On || (pinning == Pinning.Auto && threads == cpus.Length));
        _stop = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        Cancellation = _stop.Token;
        _workers = new Thread[threads];
        for (int i = 0; i < threads; i++)
        {
            int? cpu = IsPinned ? cpus[i % cpus.Length] : null;
            _workers[i] = new Thread(() => Serve(cpu), maxStackSize: 1 << 20) { IsBackground = true, Name = "cvmp worker" };
            _workers[i].Start();
        }
    }

    public bool IsPinned { get; }

    /// <summary>Set when the caller cancels or an item fails. Long items check it.</summary>
    public CancellationToken Cancellation { get; }

    /// <summary>Runs items 0 to <paramref name="items"/> − 1, taken in that order, and rethrows the first failure.</summary>
    /// <param name="items">How many there are.</param>
    /// <param name="work">Does one item.</param>
    /// <param name="report">Told now and then which fraction of the items is finished.</param>
    public void Run(int items, Action<int> work, Action<double>? report = null)
    {
        Cancellation.ThrowIfCancellationRequested();
        if (items == 0)
        {
            return;
        }

        (_work, _items, _taken, _finished, _busy) = (work, items, 0, 0, Math.Min(items, _workers.Length));
        _done.Reset();
        _start.Release(_busy);
        try
        {
            while (!_done.Wait(ReportEveryMilliseconds))
            {
                report?.Invoke((double)Volatile.Read(ref _finished) / items);
            }
        }
        catch
        {
            // The items use the caller's memory, so they must end before its stack unwinds.
            _stop.Cancel();
            _done.Wait();
            throw;
        }

        _failure?.Throw();
        Cancellation.ThrowIfCancellationRequested();
    }

    public void Dispose()
    {
        _work = null;
        _start.Release(_workers.Length);
        foreach (var worker in _workers)
        {
            worker.Join();
        }

        _start.Dispose();
        _done.Dispose();
        _stop.Dispose();
    }

    private void Serve(int? cpu)
    {
        if (cpu is { } pinned)
        {
            CpuAffinity.Pin(pinned);
        }

        for (_start.Wait(); _work is { } work; _start.Wait())
        {
            try
            {
                for (int item; !Cancellation.IsCancellationRequested && (item = Interlocked.Increment(ref _taken) - 1) < _items;)
                {
                    work(item);
                    Interlocked.Increment(ref _finished);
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

            if (Interlocked.Decrement(ref _busy) == 0)
            {
                _done.Set();
            }
        }
    }
}
