namespace CvMpFast.Runtime;

/// <summary>A loop whose items several threads take, in order. The work must not throw.</summary>
internal sealed class SharedLoop(int items, Action<int> work)
{
    private int _taken, _finished;

    public bool IsFinished => Volatile.Read(ref _finished) == items;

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
