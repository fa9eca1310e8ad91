using Spectre.Console;

namespace CvMpFast.Cli;

/// <summary>Results go to standard output, and progress, notes and warnings to standard error.</summary>
internal sealed record Terminal(TextWriter Output, TextWriter Error, bool ShowsProgress, CancellationToken Cancellation)
{
    /// <summary>A fit that needs fewer bytes than this is over before anyone could act on a note about them.</summary>
    private const long WorthAnnouncing = 250_000_000;

    /// <summary>Where a stage's bar stops, since a full one would end the task.</summary>
    private const double NearlyFull = 0.999;

    /// <summary>Users' text must not move the cursor or retitle the window.</summary>
    public static string Plain(string text) =>
        string.Concat(text.Select(letter => char.IsControl(letter) ? ' ' : letter));

    public void Tell(string kind, params IEnumerable<string> lines)
    {
        foreach (string line in lines)
        {
            Error.WriteLine($"{kind}: {Plain(line)}");
        }
    }

    public T WithProgress<T>(Func<IProgress<FitProgress>, T> work)
    {
        if (!ShowsProgress)
        {
            return work(new ProgressPrinter(_ => { }, line => Tell("note", line)));
        }

        var console = AnsiConsole.Create(new AnsiConsoleSettings
        {
            Out = new AnsiConsoleOutput(Error),
            Interactive = InteractionSupport.Yes,
        });
        var bar = console.Progress()
            .AutoClear(true)
            .Columns(new TaskDescriptionColumn(), new ProgressBarColumn(), new PercentageColumn());
        return bar.Start(context =>
        {
            var task = context.AddTask("start", maxValue: 1);
            return work(new ProgressPrinter(stage => Show(task, stage), line => console.WriteLine("note: " + line)));
        });
    }

    /// <summary>Shows a bar while each item is made, and clears it before the item is handed on.</summary>
    public IEnumerable<T> WithProgressOfEach<T>(Func<IProgress<FitProgress>, IEnumerable<T>> work)
    {
        IProgress<FitProgress>? bar = null;
        using var items = work(new ProgressPrinter(stage => bar?.Report(stage), _ => { })).GetEnumerator();
        while (WithProgress(progress =>
        {
            bar = ShowsProgress ? progress : null;
            return items.MoveNext();
        }))
        {
            yield return items.Current;
        }
    }

    private static void Show(ProgressTask task, FitProgress progress)
    {
        task.Description = progress.Stage.PadRight(9);
        task.Value = Math.Min(progress.Fraction, NearlyFull);
    }

    private sealed class ProgressPrinter(Action<FitProgress> show, Action<string> say) : IProgress<FitProgress>
    {
        private long _announced = WorthAnnouncing;

        public void Report(FitProgress value)
        {
            show(value);
            if (value.MemoryEstimate > _announced)
            {
                _announced = value.MemoryEstimate;
                say(Invariant($"This fit needs about {_announced / 1e6:F0} MB of memory."));
            }
        }
    }
}
