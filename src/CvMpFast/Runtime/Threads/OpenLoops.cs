using System.Diagnostics;

namespace CvMpFast.Runtime;

/// <summary>
/// The loops whose items the workers of a <see cref="WorkerPool"/> share. An item may open a loop of its own. A worker
/// that waits for its loop's last items helps with other loops meanwhile, but with none that is less deeply nested,
/// since those have the longest items. Once a loop is open, sharing it allocates nothing, and so goes on when an item
/// has run out of memory.
/// </summary>
/// <param name="threads">The most workers that there can be.</param>
/// <param name="spins">Whether a worker spins before it sleeps, since nothing else is waiting for its CPU.</param>
internal sealed class OpenLoops(int threads, bool spins)
{
    /// <summary>About what waking a sleeping thread costs. The gaps between a job's loops are mostly shorter.</summary>
    private static readonly long SpinTicks = Stopwatch.Frequency / 4000;

    /// <summary>How many items this thread is within.</summary>
    [ThreadStatic]
    private static int _depth;

    private readonly Lock _gate = new();

    /// <summary>The oldest first.</summary>
    private readonly List<Loop> _open = [];
    private readonly List<Worker> _idle = new(threads);
    private volatile Loop? _outermost;
    private bool _isClosed;

    /// <summary>The finished share of the items of the last loop that was within no other.</summary>
    public double Fraction => _outermost?.Fraction ?? 0;

    public bool IsEmpty => _outermost is null or { IsFinished: true };

    /// <summary>Returns when all items are done. They are taken in order, and must not throw.</summary>
    public void Share(int items, Action<int> work)
    {
        using var owner = new Worker(_depth);
        var loop = new Loop(items, work, owner);
        lock (_gate)
        {
            _open.Add(loop);
            _outermost = _open[0];
            Wake(items - 1, owner.Depth);
        }

        TakeItems(loop);
        HelpUntil(owner, loop);
        lock (_gate)
        {
            _open.Remove(loop);
        }
    }

    /// <summary>Works on any loop until <see cref="Dismiss"/> is called.</summary>
    public void Help()
    {
        using var helper = new Worker(depth: 0);
        HelpUntil(helper, awaited: null);
    }

    /// <summary>Ends each <see cref="Help"/> that starts before <paramref name="join"/> returns.</summary>
    public void Dismiss(Action join)
    {
        lock (_gate)
        {
            _isClosed = true;
            Wake(_idle.Count, deepest: 0);
        }

        join();
        _isClosed = false;
    }

    /// <summary>Until a loop is finished or, with none, until the helpers are dismissed.</summary>
    private void HelpUntil(Worker worker, Loop? awaited)
    {
        while (true)
        {
            Loop? next;
            lock (_gate)
            {
                if (awaited?.IsFinished ?? _isClosed)
                {
                    return;
                }

                next = LoopFor(worker);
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
                for (int i = 0; i < _idle.Count; i++)
                {
                    if (_idle[i] == loop.Owner)
                    {
                        WakeAt(i);
                    }
                }
            }
        }
    }

    /// <summary>The caller holds the gate.</summary>
    private Loop? LoopFor(Worker worker)
    {
        foreach (var loop in _open)
        {
            if (loop.HasItemsLeft && loop.Owner.Depth >= worker.Depth)
            {
                return loop;
            }
        }

        return null;
    }

    /// <summary>Wakes up to so many idle workers that are at most so deep. The caller holds the gate.</summary>
    private void Wake(int count, int deepest)
    {
        for (int i = _idle.Count - 1; i >= 0 && count > 0; i--)
        {
            if (_idle[i].Depth <= deepest)
            {
                WakeAt(i);
                count--;
            }
        }
    }

    private void WakeAt(int place)
    {
        _idle[place].Wake();
        _idle.RemoveAt(place);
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
