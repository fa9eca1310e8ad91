using Spectre.Console;

namespace CvMpFast.Cli;

/// <summary>
/// Where a command prints: results on standard output, and progress, notes and warnings on standard error.
/// </summary>
internal sealed class Terminal(TextWriter output, TextWriter error, bool showsProgress, CancellationToken cancellation)
{
    /// <summary>A smaller job is over before anyone could act on its estimate.</summary>
    private const long WorthAnnouncing = 250_000_000;

    /// <summary>Where a stage's bar stops, since a full one would end the task.</summary>
    private const double NearlyFull = 0.999;

    public TextWriter Output => output;

    public TextWriter Error => error;

    public CancellationToken Cancellation => cancellation;

    /// <summary>Users' text must not move the cursor or retitle the window.</summary>
    public static string Plain(string text) =>
        string.Concat(text.Select(letter => char.IsControl(letter) ? ' ' : letter));

    public void Tell(string kind, params IEnumerable<string> lines)
    {
        foreach (string line in lines)
        {
            error.WriteLine($"{kind}: {Plain(line)}");
        }
    }

    /// <summary>Runs work that reports progress, with a bar if this is a terminal.</summary>
    public T WithProgress<T>(Func<IProgress<FitProgress>, T> work)
    {
        if (!showsProgress)
        {
            return work(new Watcher(_ => { }, line => Tell("note", line)));
        }

        var console = AnsiConsole.Create(new AnsiConsoleSettings
        {
            Out = new AnsiConsoleOutput(error),
            Interactive = InteractionSupport.Yes,
        });
        var bar = console.Progress()
            .AutoClear(true)
            .Columns(new TaskDescriptionColumn(), new ProgressBarColumn(), new PercentageColumn());
        return bar.Start(context =>
        {
            var task = context.AddTask("start", maxValue: 1);
            return work(new Watcher(progress => Show(task, progress), line => console.WriteLine("note: " + line)));
        });
    }

    /// <summary>Each stage fills the bar anew.</summary>
    private static void Show(ProgressTask task, FitProgress progress)
    {
        task.Description = progress.Stage.PadRight(9);
        task.Value = Math.Min(progress.Fraction, NearlyFull);
    }

    private sealed class Watcher(Action<FitProgress> show, Action<string> say) : IProgress<FitProgress>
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
