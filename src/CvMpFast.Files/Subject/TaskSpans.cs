using CvMpFast.Files.Formats;
using CvMpFast.Glm;

namespace CvMpFast.Files.Subject;

/// <summary>When one condition is on, in seconds from the first kept scan, or in scans where there is no TR.</summary>
internal sealed record TaskSpans(string Name, (double Onset, double Duration)[] Events)
{
    /// <summary>In seconds. The responses to events that are nearer than this run together.</summary>
    private const double ShortGap = 4;

    /// <summary>A run's conditions, without their derivatives and modulators.</summary>
    public static List<TaskSpans> Of(RunDesign design, FitSettings settings)
    {
        var names = design.Conditions.Select(column => column.Name).ToList();
        var spans = design.Conditions
            .Where(column => settings.Modulators.Count == 0 || !Modulators.IsOne(column.Name, names))
            .Select(column => new TaskSpans(column.Name, InBlocks([.. EventsOf(column).Order()])));
        return [.. spans.Where(condition => condition.Events.Length > 0)];

        IEnumerable<(double, double)> EventsOf(Column column) => design.Events is { } events
            ? events.Where(trial => trial.Condition == column.Name)
                .Select(trial => (trial.Onset - design.Times.Start, trial.Duration))
            : UpperHalves(column.Values, design.Times.Interval ?? 1);
    }

    /// <summary>Where most trials follow closely on one another, they are blocks, and are joined into those.</summary>
    private static (double Onset, double Duration)[] InBlocks((double Onset, double Duration)[] trials)
    {
        var blocks = new List<(double Onset, double Duration)>();
        foreach (var (onset, duration) in trials)
        {
            if (blocks is [.., var last] && onset - last.Onset - last.Duration < ShortGap)
            {
                blocks[^1] = (last.Onset, Math.Max(last.Duration, onset + duration - last.Onset));
            }
            else
            {
                blocks.Add((onset, duration));
            }
        }

        return 3 * blocks.Count <= trials.Length ? [.. blocks] : trials;
    }

    /// <summary>A ready regressor has no events, so it counts as on where it is in the top half of its range.</summary>
    private static IEnumerable<(double Onset, double Duration)> UpperHalves(double[] values, double interval)
    {
        double middle = (values.Min() + values.Max()) / 2;
        for (int t = 0, start = 0; t <= values.Length; t++)
        {
            if (t == values.Length || values[t] <= middle)
            {
                if (t > start)
                {
                    yield return (start * interval, (t - start) * interval);
                }

                start = t + 1;
            }
        }
    }
}
