namespace CvMpFast.Data;

/// <summary>Groups inputs into runs. With n echo times, each n consecutive inputs are one run's echoes.</summary>
internal static class EchoGroups
{
    /// <summary>Echo times that were rounded to a millisecond still fit.</summary>
    private const double EchoRounding = 0.6;

    /// <summary>Each run's echoes, checked against each other. The first echo gives the run its task.</summary>
    public static RunImages[][] Of(IReadOnlyList<Run> inputs, ResolvedSettings settings)
    {
        int echoes = Math.Max(settings.Given.EchoTimes.Count, 1);
        if (inputs.Count % echoes != 0)
        {
            throw new InputException(
                Invariant($"--echo-times lists {echoes} echoes, but the number of inputs is {inputs.Count}. ")
                + "Give each run's echoes one after another, in the order of the times.");
        }

        RunImages[] images = [.. inputs.Select((input, i) => input.Blame(() => ImagesOf(input, i)))];
        RunImages[][] runs = [.. images.Chunk(echoes)];
        foreach (var run in echoes > 1 ? runs : [])
        {
            for (int echo = 0; echo < echoes; echo++)
            {
                Check(run[echo], run[0], settings.Given);
            }

            CheckOrder(run, settings.Given.EchoTimes);
        }

        return runs;

        RunImages ImagesOf(Run input, int i) => new(input, settings.Given, settings.UsesPhase)
        {
            RunIndex = i / echoes,
            Echo = i % echoes,
            HasOwnMask = i > 0 && i % echoes == 0 && input.Mask is { } mask && !IsSameMask(mask, inputs[0].Mask),
        };
    }

    private static bool IsSameMask(ImageSeries mask, ImageSeries? other) =>
        other is not null && (mask == other || mask.FirstVolume().AsSpan().SequenceEqual(other.FirstVolume()));

    private static string? DifferingTable(Run echo, Run first)
    {
        return !Agrees(echo.Events, first.Events) ? echo.Names.Events
            : !Agrees(echo.Regressor, first.Regressor) ? echo.Names.Regressor
            : !ColumnsAgree(echo.NamedRegressors ?? [], first.NamedRegressors ?? []) ? echo.Names.Regressor
            : !Agrees(echo.PhaseRegressor, first.PhaseRegressor) ? echo.Names.PhaseRegressor
            : !ColumnsAgree(echo.Confounds, first.Confounds) ? echo.Names.Confounds
            : null;

        static bool ColumnsAgree(IReadOnlyList<Confound> later, IReadOnlyList<Confound> firsts) => later.Count == 0
            || (later.Count == firsts.Count && later.Zip(firsts).All(p => Agrees(p.First.Values, p.Second.Values)));

        static bool Agrees<TItem>(IReadOnlyList<TItem>? later, IReadOnlyList<TItem>? firsts) =>
            later is null || later.SequenceEqual(firsts ?? []);
    }

    private static void Check(RunImages echo, RunImages first, FitSettings settings)
    {
        string name = echo.First.Name, firstName = first.First.Name;
        if (echo.First.Scans != first.First.Scans)
        {
            throw new InputException(
                Invariant($"{name} has {echo.First.Scans} scans, but {firstName} has {first.First.Scans}. ")
                + "The echoes of a run have the same length.");
        }

        if (DifferingTable(echo.Run, first.Run) is { } table)
        {
            throw new InputException(
                $"{table}: given for {name}, this differs from what its first echo, {firstName}, has. "
                + "The echoes of a run share their task and confounds, so give those once for each run.");
        }

        double? echoTr = echo.Run.RepetitionTime, firstTr = first.Run.RepetitionTime;
        if (settings.RepetitionTime is null && Math.Abs((echoTr / firstTr ?? 1) - 1) > 1e-3)
        {
            throw new InputException(
                Invariant($"{name} has a TR of {echoTr} s, but {firstName} has {firstTr} s. ")
                + "The echoes of a run have the same TR.");
        }
    }

    /// <summary>Sidecars that give every echo one time were copied or inherited, and the flag settles that.</summary>
    private static void CheckOrder(RunImages[] echoes, IReadOnlyList<double> times)
    {
        if (echoes.All(echo => echo.First.EchoTime == echoes[0].First.EchoTime))
        {
            return;
        }

        foreach (var (echo, milliseconds) in echoes.Zip(times))
        {
            var other = echo.Sources.FirstOrDefault(one => Math.Abs(one.EchoTime - milliseconds ?? 0) > EchoRounding);
            if (other is not null)
            {
                throw new InputException(
                    Invariant($"{other.Name}: its sidecar has an EchoTime of {other.EchoTime:G6} ms, but its place ")
                    + Invariant($"in --echo-times has {milliseconds} ms. Give the echoes in the order of the times."));
            }
        }
    }
}
