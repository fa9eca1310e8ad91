using System.Numerics.Tensors;
using System.Text.Json.Nodes;
using CvMpFast.Files.Formats;
using CvMpFast.Files.Subject;
using CvMpFast.Inference;

namespace CvMpFast.Files.Report;

/// <summary>The regions' time courses, and the task to draw them against. courses.js reads them.</summary>
internal sealed class TimeCourseData(SubjectFit fit, PackedVolumes volumes)
{
    public JsonObject ToJson() => new()
    {
        ["colours"] = Json.List(Colour.Conditions.Select(colour => colour.ToString())),
        ["runs"] = Json.List(NamedRun.Of(fit).Select(Run)),
        ["contrasts"] = Json.List(fit.Result.Contrasts.Select(Contrast)),
    };

    private static JsonObject Run(NamedRun run) => new()
    {
        ["prefix"] = run.Prefix,
        ["scans"] = run.Maps.Design.Times.Count,
        ["interval"] = run.Maps.Design.Times.Interval,
        ["conditions"] = Json.List(run.Task.Select(condition => new JsonObject
        {
            ["name"] = condition.Name,
            ["events"] = Json.List(condition.Events.Select(e => new object[] { e.Onset, e.Duration })),
        })),
    };

    /// <summary>The magnitude is shown in percent, and the phase in radians.</summary>
    private static double Unit(int component) => component == 0 ? 100 : 1;

    private static JsonObject Component(TimeCourse[] runs, int component) => new()
    {
        ["delays"] = Json.List(runs.Select(run => (object)Math.Round(run.Delay, 2))),
        ["effects"] = Json.List(runs.SelectMany(run => run.Conditions).GroupBy(effect => effect.Name)
            .Select(ConditionEffect.Pooled)
            .Select(effect => Effect(effect, Unit(component)))),
    };

    private static object[] Effect(ConditionEffect effect, double unit) =>
        [effect.Name, Math.Round(unit * effect.Estimate, 6), Math.Round(unit * effect.Error, 6)];

    private JsonObject Contrast(ContrastMaps contrast) => new()
    {
        ["conditions"] = Json.List(contrast.Definition.Rows.SelectMany(row => row.Keys).Distinct()),
        ["regions"] = Json.List(contrast.TimeCourses.Select(region => Json.List(region.Select(Component)))),
        ["series"] = Json.List(contrast.TimeCourses.FirstOrDefault([]).Select((_, i) => Series(contrast, i))),
    };

    /// <summary>Region after region and run after run: the measured time course, and then the fitted one.</summary>
    private JsonObject Series(ContrastMaps contrast, int component)
    {
        float[] values = [.. contrast.TimeCourses.SelectMany(region => region[component])
            .SelectMany(run => run.Measured.Concat(run.Fitted))
            .Select(value => (float)(Unit(component) * value))];
        float largest = Math.Max(Math.Abs(TensorPrimitives.MaxMagnitude(values)), 1e-9f);
        return volumes.Numbers(values, (double)largest / short.MaxValue);
    }
}
