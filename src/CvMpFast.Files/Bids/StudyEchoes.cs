using CvMpFast.Data;
using CvMpFast.Files.Formats;

namespace CvMpFast.Files.Bids;

/// <summary>Lines up the echoes of a unit's runs, for one fit of them all.</summary>
internal static class StudyEchoes
{
    /// <summary>An EchoTime outside these, in seconds, is no BOLD image's, and was written in another unit.</summary>
    private const double Shortest = 0.001, Longest = 1;

    public static bool AreCombined(string? word) => word?.ToLowerInvariant() switch
    {
        null or "separate" => false,
        "combine" => true,
        _ => throw new InputException($"--echoes is '{word}', and must be separate or combine."),
    };

    /// <summary>
    /// The images of each echo, run after run, and the echo times in ms. <paramref name="given"/> replaces the
    /// sidecars' times.
    /// </summary>
    public static (List<List<BidsName>> Echoes, IReadOnlyList<double> Times) Of(
        List<List<BidsName>> runs, IReadOnlyList<double> given)
    {
        var echoes = runs.ConvertAll(run => BidsName.ByIndex(run, "echo"));
        RequireSameEchoes(echoes);
        int count = echoes[0].Count;
        if (given.Count > 0 && given.Count != count)
        {
            throw new InputException(
                Invariant($"{runs[0][0].Path}: its run has {count} echoes, but --echo-times lists {given.Count}."));
        }

        return ([.. echoes.SelectMany(run => run)], count == 1 ? [] : given.Count > 0 ? given : Times(echoes));
    }

    private static void RequireSameEchoes(List<List<List<BidsName>>> runs)
    {
        var all = runs.SelectMany(run => run).ToList();
        foreach (var run in runs)
        {
            if (run.Count > 1 && run[0][0]["echo"] is null)
            {
                throw new InputException($"{run[0][0].Path}: it has no echo entity, but {run[1][0].Path} has one.");
            }

            if (all.Find(echo => !run.Exists(other => other[0].Agrees(echo[0], "echo"))) is { } missing)
            {
                throw new InputException(
                    $"{run[0][0].Path}: its run has no echo like {missing[0].Path}. "
                    + "To be combined, all runs need the same echoes.");
            }

            if (run.Find(echo => echo.Count != run[0].Count) is { } odd)
            {
                var (fewer, more) = odd.Count < run[0].Count ? (odd, run[0]) : (run[0], odd);
                throw new InputException($"{fewer[0].Path}: this echo lacks a part that {more[0].Path} has beside it.");
            }
        }
    }

    private static double[] Times(List<List<List<BidsName>>> runs)
    {
        double[] times = [.. runs[0].Select(echo => Milliseconds(echo[0]))];
        for (int echo = 0; echo < times.Length; echo++)
        {
            string path = runs[0][echo][0].Path;
            int twin = Array.FindIndex(times, time => Sidecar.IsSameTime(times[echo], time));
            if (twin < echo)
            {
                throw new InputException(
                    Invariant($"{runs[0][twin][0].Path} and {path} have the same EchoTime, {times[echo]} ms. ")
                    + "Each echo needs a sidecar with its own.");
            }

            foreach (var image in runs.Skip(1).Select(run => run[echo][0]))
            {
                double time = Milliseconds(image);
                if (!Sidecar.IsSameTime(times[echo], time))
                {
                    throw new InputException(
                        Invariant($"{image.Path} has an EchoTime of {time} ms, but {path} has {times[echo]} ms. ")
                        + "To be combined, all runs need the same echo times.");
                }
            }
        }

        return times;
    }

    private static double Milliseconds(BidsName image)
    {
        var sidecar = new Sidecar(image.Path, new FitLog());
        double seconds = sidecar.Number("EchoTime") ?? throw new InputException(
            $"{image.Path}: no sidecar gives its EchoTime, which --echoes combine needs. "
            + "Add it, or give --echo-times.");

        // The rounding takes off what multiplying adds to a decimal.
        return seconds is >= Shortest and < Longest ? Math.Round(1000 * seconds, 6) : throw new InputException(
            Invariant($"{sidecar.Source("EchoTime")}: an EchoTime of {seconds} cannot be right. It is in seconds."));
    }
}
