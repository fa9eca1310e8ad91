using CvMpFast.Settings;

namespace CvMpFast.Inputs;

/// <summary>
/// Groups a fit's inputs into runs. With n echo times, each n consecutive inputs are one run's echoes.
/// </summary>
internal static class EchoGroups
{
    /// <summary>Echo times that were rounded to a millisecond still fit.</summary>
    private const double EchoRounding = 0.6;

    /// <summary>
    /// The images of each run's echoes, checked against each other. The first echo gives the run its task.
    /// </summary>
    public static RunImages[][] Of(IReadOnlyList<Run> inputs, ResolvedSettings settings)
    {
        int echoes = Math.Max(settings.Given.EchoTimes.Count, 1);
        if (inputs.Count % echoes != 0)
        {
            throw new InputException(
                Invariant($"--echo-times lists {echoes} echoes, but the number of inputs is {inputs.Count}. ")
                + "Give each run's echoes one after another, in the order of the times.");
        }

        RunImages[] images = [.. inputs.Select((input, i) =>
            new RunImages(input, settings.Given, settings.UsesPhase) { RunIndex = i / echoes, Echo = i % echoes })];
        RunImages[][] runs = [.. images.Chunk(echoes)];
        foreach (var run in echoes > 1 ? runs : [])
        {
            for (int echo = 0; echo < echoes; echo++)
            {
                Check(run[echo], run[0], settings.Given.EchoTimes[echo], settings.Given);
            }
        }

        return runs;
    }

    private static void Check(RunImages echo, RunImages first, double milliseconds, FitSettings settings)
    {
        string name = echo.First.Name, firstName = first.First.Name;
        if (echo.First.Scans != first.First.Scans)
        {
            throw new InputException(
                Invariant($"{name} has {echo.First.Scans} scans, but {firstName} has {first.First.Scans}. ")
                + "The echoes of a run have the same length.");
        }

        double? own = echo.Run.RepetitionTime, firsts = first.Run.RepetitionTime;
        if (settings.RepetitionTime is null && Math.Abs((own / firsts ?? 1) - 1) > 1e-3)
        {
            throw new InputException(
                Invariant($"{name} has a TR of {own} s, but {firstName} has {firsts} s. ")
                + "The echoes of a run have the same TR.");
        }

        var other = echo.Sources.FirstOrDefault(image => Math.Abs(image.EchoTime - milliseconds ?? 0) > EchoRounding);
        if (other is not null)
        {
            throw new InputException(
                Invariant($"{other.Name}: its sidecar has an EchoTime of {other.EchoTime:G6} ms, but its place in ")
                + Invariant($"--echo-times has {milliseconds} ms. Give the echoes in the order of the times."));
        }
    }
}
