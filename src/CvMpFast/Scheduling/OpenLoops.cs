using System.Diagnostics;

namespace CvMpFast.Scheduling;

/// <summary>
/// The loops whose items the workers of a <see cref="WorkerPool"/> share. An item may open a loop of its own. A worker
/// that waits for its loop's last items helps with other loops meanwhile, but with none that lies further out, whose
/// items would keep it away for long.
/// </summary>
/// <param name="spins">Whether a worker spins before it sleeps, since nothing else is waiting for its CPU.</param>
internal sealed class OpenLoops(bool spins)
{
    /// <summary>About what waking a sleeping thread costs. The gaps between a job's loops are mostly shorter.</summary>
    private static readonly long SpinTicks = Stopwatch.Frequency / 4000;

    /// <summary>How many items this thread is within.</summary>
    [ThreadStatic]
    private static int _depth;

    private readonly Lock _gate = new();

    /// <summary>The oldest first.</summary>
    private readonly List<Loop> _open = [];
    private readonly List<Worker> _idle = [];
    private bool _isClosed;

    /// <summary>The share of the oldest open loop's items that is finished, or 0 if none is open.</summary>
    public double Fraction
    {
        get
        {
            lock (_gate)
            {
                return _open is [var oldest, ..] ? oldest.Fraction : 0;
            }
        }
    }

    public bool IsEmpty
    {
        get
        {
            lock (_gate)
            {
                return _open.Count == 0;
            }
        }
    }

    /// <summary>Returns when all items are done. They are taken in order, and must not throw.</summary>
    public void Share(int items, Action<int> work)
    {
        using var owner = new Worker(_depth);
        var loop = new Loop(items, work, owner);
        lock (_gate)
        {
            _open.Add(loop);
            Wake(items - 1, worker => worker.Depth <= owner.Depth);
        }

        TakeItems(loop);
        HelpUntil(owner, () => loop.IsFinished);
        lock (_gate)
        {
            _open.Remove(loop);
        }
    }

    /// <summary>Works on any loop until <see cref="Dismiss"/> is called.</summary>
    public void Help()
    {
        using var helper = new Worker(depth: 0);
        HelpUntil(helper, () => _isClosed);
    }

    /// <summary>Ends each <see cref="Help"/> that starts before <paramref name="join"/> returns.</summary>
    public void Dismiss(Action join)
    {
        lock (_gate)
        {
            _isClosed = true;
            Wake(_idle.Count, _ => true);
        }

        join();
        _isClosed = false;
    }

    private void HelpUntil(Worker worker, Func<bool> isDone)
    {
        while (true)
        {
            Loop? next;
            lock (_gate)
            {
                if (isDone())
                {
                    return;
                }

                next = _open.Find(loop => loop.HasItemsLeft && loop.Owner.Depth >= worker.Depth);
                if (next is null)
                {
                    _idle.Add(worker);
                }
            }

            if (next is null)
            {
                worker.Sleep(spins ? SpinTicks : 0);
            }
            else
            {
                TakeItems(next);
            }
        }
    }

    private void TakeItems(Loop loop)
    {
        int outside = _depth;
        _depth = loop.Owner.Depth + 1;
        bool didTheLast = loop.TakeItems();
        _depth = outside;
        if (didTheLast)
        {
            lock (_gate)
            {
                Wake(1, worker => worker == loop.Owner);
            }
        }
    }

    /// <summary>Wakes up to so many idle workers of some kind. The caller holds the gate.</summary>
    private void Wake(int count, Predicate<Worker> isWanted)
    {
        for (int i = _idle.Count - 1; i >= 0 && count > 0; i--)
        {
            if (isWanted(_idle[i]))
            {
                _idle[i].Wake();
                _idle.RemoveAt(i);
                count--;
            }
        }
    }

    /// <summary>A thread while it waits for work, within so many items.</summary>
    private sealed class Worker(int depth) : IDisposable
    {
        private readonly SemaphoreSlim _signal = new(0);

        public int Depth => depth;

        public void Wake() => _signal.Release();

        public void Sleep(long spinTicks)
        {
            long spinUntil = Stopwatch.GetTimestamp() + spinTicks;
            while (_signal.CurrentCount == 0 && Stopwatch.GetTimestamp() < spinUntil)
            {
                Thread.SpinWait(4);
            }

            _signal.Wait();
        }

        public void Dispose() => _signal.Dispose();
    }

    private sealed class Loop(int items, Action<int> work, Worker owner)
    {
        private int _taken, _finished;

        public Worker Owner => owner;

        public bool HasItemsLeft => Volatile.Read(ref _taken) < items;

        public bool IsFinished => Volatile.Read(ref _finished) >= items;

        public double Fraction => (double)Volatile.Read(ref _finished) / Math.Max(items, 1);

        /// <summary>Does items until none is left, and says whether this thread's was the last to finish.</summary>
        public bool TakeItems()
        {
            bool isLast = false;
            for (int item; (item = Interlocked.Increment(ref _taken) - 1) < items;)
            {
                work(item);
                isLast = Interlocked.Increment(ref _finished) == items;
            }

            return isLast;
        }
    }
}
