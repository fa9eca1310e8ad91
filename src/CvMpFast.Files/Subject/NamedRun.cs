namespace CvMpFast.Files.Subject;

/// <summary>A run with its number, as in its files' names. Its prefix is "Run 2: ", or empty if it is alone.</summary>
internal sealed record NamedRun(RunMaps Maps, int Number, string Prefix)
{
    /// <summary>When its conditions are on.</summary>
    public required List<TaskSpans> Task { get; init; }

    public static List<NamedRun> Of(SubjectFit fit) =>
    [
        .. fit.Result.Runs.Zip(fit.RunNumbers, (run, number) =>
            new NamedRun(run, number, fit.Result.Runs.Count > 1 ? Invariant($"Run {number}: ") : "")
            {
                Task = TaskSpans.Of(run.Design, fit.Result.Settings),
            }),
    ];

    /// <summary>Null if a step was taken in no run, nothing if in all, and else as " in runs 1 and 3".</summary>
    public static string? Where(SubjectFit fit, Func<RunMaps, bool> wasTaken)
    {
        string[] numbers =
            [.. Of(fit).Where(run => wasTaken(run.Maps)).Select(run => Invariant($"{run.Number}"))];
        if (numbers.Length == 0)
        {
            return null;
        }

        string noun = numbers.Length > 1 ? "runs" : "run";
        return numbers.Length == fit.Result.Runs.Count ? "" : $" in {noun} {Phrases.And(numbers)}";
    }
}
