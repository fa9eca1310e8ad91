using System.Collections.Concurrent;

namespace CvMpFast.Runtime;

/// <summary>Gives each of several threads an <see cref="Arena"/> of its own, and frees them all together.</summary>
internal sealed class Arenas : IDisposable
{
    private readonly ConcurrentQueue<Arena> _arenas = new();

    public Arena New()
    {
        var arena = new Arena();
        _arenas.Enqueue(arena);
        return arena;
    }

    public void Dispose()
    {
        while (_arenas.TryDequeue(out var arena))
        {
            arena.Dispose();
        }
    }
}
