using System.Collections.Concurrent;
using CvMpFast.Design;
using CvMpFast.Simd;

namespace CvMpFast.Evidence.Fit;

/// <summary>Something that is made once for each of a run's design matrices, by the first worker to need it.</summary>
internal sealed class PerDesign<TValue>(Func<Arena, DesignMatrix, TValue> make) : IDisposable
{
    private readonly ConcurrentDictionary<DesignMatrix, Lazy<Made>> _values = new();
    private readonly ConcurrentQueue<Arena> _arenas = new();

    public TValue this[DesignMatrix design] => _values.GetOrAdd(design, key => new(() => Make(key))).Value.Value;

    public void Dispose()
    {
        while (_arenas.TryDequeue(out var arena))
        {
            arena.Dispose();
        }
    }

    private Made Make(DesignMatrix design)
    {
        var arena = new Arena();
        _arenas.Enqueue(arena);
        return new(make(arena, design));
    }

    /// <summary>A lazy value of an open type would make the trimmer keep that type's constructors.</summary>
    private sealed record Made(TValue Value);
}
