using System.Collections.Concurrent;

namespace CvMpFast.Runtime;

/// <summary>
/// Scratch space that is too large to make anew for each item of a loop. There are only as many workspaces as were ever
/// in use at once. What one holds from its last use must not change a result.
/// </summary>
internal sealed class WorkspacePool<TWorkspace>(Func<Arena, TWorkspace> create) : IDisposable
{
    private readonly ConcurrentStack<TWorkspace> _free = new();
    private readonly Arenas _arenas = new();

    public void Use(Action<TWorkspace> work)
    {
        if (!_free.TryPop(out var workspace))
        {
            workspace = create(_arenas.New());
        }

        work(workspace);
        _free.Push(workspace);
    }

    public void Dispose()
    {
        _free.Clear();
        _arenas.Dispose();
    }
}
