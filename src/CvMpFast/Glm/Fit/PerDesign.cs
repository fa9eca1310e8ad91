using System.Collections.Concurrent;
using CvMpFast.Runtime;

namespace CvMpFast.Glm;

/// <summary>Something that is made once for each of a run's design matrices, by the first worker to need it.</summary>
internal sealed class PerDesign<TValue>(Func<Arena, DesignMatrix, TValue> make) : IDisposable
{
    private readonly ConcurrentDictionary<DesignMatrix, Lazy<Made>> _values = new();
    private readonly Arenas _arenas = new();

    public TValue this[DesignMatrix design] => _values.GetOrAdd(design, key => new(() => Make(key))).Value.Value;

    public void Dispose() => _arenas.Dispose();

    private Made Make(DesignMatrix design) => new(make(_arenas.New(), design));

    /// <summary>A lazy value of an open type would make the trimmer keep that type's constructors.</summary>
    private sealed record Made(TValue Value);
}
