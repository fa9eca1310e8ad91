using System.Collections.Concurrent;
using CvMpFast.Runtime;
using CvMpFast.Simulation;

namespace CvMpFast.Tests.Runtime;

public sealed class WorkerTests
{
    [Property(MaxTest = 30)]
    public void EveryItemIsDoneOnce(byte threads, byte[] loops)
    {
        using var pool = new WorkerPool(1 + (threads % 5), Pinning.Auto, default);
        int[][] counts = Array.ConvertAll(loops, items => new int[items]);
        pool.Run(
            () => Array.ForEach(
                counts, loop => pool.ForEach(loop.Length, item => Interlocked.Increment(ref loop[item]))));
        Assert.All(counts.SelectMany(loop => loop), count => Assert.Equal(1, count));
    }

    [Property(MaxTest = 60)]
    public void ALoopWithinAnItemIsDoneOnceBeforeThatItemGoesOn(byte threads, int seed)
    {
        using var pool = new WorkerPool(1 + (threads % 5), Pinning.Auto, default);
        pool.Run(() => Branch(seed, depth: 4));

        void Branch(int key, int depth)
        {
            var random = new Random(key);
            int[] keys = [.. Enumerable.Range(0, depth == 0 ? 0 : random.Next(7)).Select(_ => random.Next())];
            var counts = new int[keys.Length];
            pool.ForEach(keys.Length, item =>
            {
                Branch(keys[item], depth - 1);
                Interlocked.Increment(ref counts[item]);
            });
            Assert.All(counts, count => Assert.Equal(1, count));
        }
    }

    [Fact]
    public void AFailureInALoopWithinAnItemEndsThatItemAndReachesTheCaller()
    {
        using var pool = new WorkerPool(3, Pinning.Off, default);
        bool wentOn = false;
        Assert.Throws<InputException>(() => pool.Run(() => pool.ForEach(10, outer =>
        {
            pool.ForEach(10, inner => _ = (outer, inner) == (4, 7) ? throw new InputException("seven") : 0);
            if (outer == 4)
            {
                wentOn = true;
            }
        })));
        Assert.False(wentOn);
    }

    [Theory]
    [Trait("System", "Linux")]
    [InlineData(Pinning.Auto, 0, true)]
    [InlineData(Pinning.Auto, 1, false)]
    [InlineData(Pinning.On, 1, true)]
    [InlineData(Pinning.Off, 0, false)]
    public void WorkersArePinnedAsAskedAndTheCallerNever(Pinning pinning, int extraThreads, bool isPinned)
    {
        int[] allowed = IHostSystem.Current.AllowedCpus();
        var seen = new ConcurrentBag<int[]>();
        using var pool = new WorkerPool(allowed.Length + extraThreads, pinning, default);
        using var together = new Barrier(allowed.Length + extraThreads);
        pool.Run(() => pool.ForEach(together.ParticipantCount, _ =>
        {
            seen.Add(IHostSystem.Current.AllowedCpus());
            together.SignalAndWait();
        }));
        Assert.All(seen, cpus => Assert.Equal(isPinned ? 1 : allowed.Length, cpus.Length));
        Assert.Equal(allowed, seen.SelectMany(cpus => cpus).Distinct().Order());
        Assert.Equal(allowed, IHostSystem.Current.AllowedCpus());
    }

    /// <summary>Otherwise the serial steps of jobs that run side by side could be held on one CPU.</summary>
    [Fact]
    [Trait("System", "Linux")]
    public void TheLeaderIsFreeToMoveInItsSerialSteps()
    {
        using var pool = new WorkerPool(IHostSystem.Current.AllowedCpus().Length, Pinning.On, default);
        List<int[]> seen = [];
        pool.Run(() =>
        {
            seen.Add(IHostSystem.Current.AllowedCpus());
            pool.ForEach(10, _ => { });
            seen.Add(IHostSystem.Current.AllowedCpus());
        });
        Assert.Equal([IHostSystem.Current.AllowedCpus(), IHostSystem.Current.AllowedCpus()], seen);
    }

    [Fact]
    public void AnItemsFailureReachesTheCaller()
    {
        using var pool = new WorkerPool(3, Pinning.Off, default);
        Assert.Throws<InputException>(
            () => pool.Run(() => pool.ForEach(100, item => _ = item == 7 ? throw new InputException("seven") : 0)));
    }

    [Fact]
    public void ProgressComesOnTheCallersThreadAndCanCancelAnEndlessFit()
    {
        using var cancellation = new CancellationTokenSource();
        var seen = new List<(string Stage, int Thread)>();
        var progress = new Watcher(report =>
        {
            seen.Add((report.Stage, Environment.CurrentManagedThreadId));
            if (report is { Stage: "chains", MemoryEstimate: > 4_000_000 })
            {
                cancellation.Cancel();
            }
        });
        Assert.ThrowsAny<OperationCanceledException>(
            () => Activation.Fit(
                [Simulator.Simulate(new()).ToRun()], new() { Iterations = 10_000_000 }, progress, cancellation.Token));
        Assert.Equal(
            ["design", "read", "scans", "field", "filter", "voxels", "noise", "chains"],
            seen.Select(entry => entry.Stage).Distinct());
        Assert.All(seen, entry => Assert.Equal(Environment.CurrentManagedThreadId, entry.Thread));
    }

    [Fact]
    public void AJobBeyondTheMemoryIsRefusedWithItsEstimate() =>
        Assert.Contains(
            "about 9000000000 MB",
            Assert.Throws<InputException>(() => MemoryBudget.Require(9_000_000_000_000_000, "x")).Message,
            StringComparison.Ordinal);

    private sealed class Watcher(Action<FitProgress> watch) : IProgress<FitProgress>
    {
        public void Report(FitProgress value) => watch(value);
    }
}
