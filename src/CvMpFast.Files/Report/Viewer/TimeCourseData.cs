using System.Numerics.Tensors;
using System.Text.Json.Nodes;
using CvMpFast.Files.Formats;
using CvMpFast.Files.Subject;
using CvMpFast.Inference;

namespace CvMpFast.Files.Report;

/// <summary>The regions' time courses, and the task to draw them against. courses.js reads them.</summary>
internal sealed class TimeCourseData(SubjectFit fit, PackedVolumes volumes)
{
    /// <summary>A page shows so many regions, shared among its contrasts, and so many conditions of each.</summary>
    private const int MostRegionsInAll = 480, MostConditions = 12, MostResponses = 6;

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

    private static JsonObject Component(RegionCourse course, int component, string[] inContrast) => new()
    {
        ["delays"] = Json.List(course.Runs.Select(run => (object)Math.Round(run.Delay, 2))),
        ["effects"] = Json.List(course.Runs.SelectMany(run => run.Conditions).GroupBy(effect => effect.Name).Index()
            .OrderBy(entry => !inContrast.Contains(entry.Item.Key)).Take(MostConditions).OrderBy(entry => entry.Index)
            .Select(entry => Effect(ConditionEffect.Pooled(entry.Item), Unit(component)))),
        ["responses"] = Json.List(course.Responses.Where(shape => inContrast.Contains(shape.Condition))
            .Take(MostResponses).Select(shape => new object[]
            {
                shape.Condition, shape.Step, Tabled(shape.Estimates, component), Tabled(shape.Errors, component),
            })),
    };

    private static JsonArray Tabled(double[] values, int component) =>
        Json.List(values.Select(value => (object)Phrases.AsTabled(Unit(component) * value)));

    private static object[] Effect(ConditionEffect effect, double unit) =>
        [effect.Name, Math.Round(unit * effect.Estimate, 6), Math.Round(unit * effect.Error, 6)];

    private JsonObject Contrast(ContrastMaps contrast)
    {
        RegionCourse[][] regions = [.. contrast.TimeCourses.TakeWhile(region => region[0].Runs.Length > 0)
            .Take(1 + (MostRegionsInAll / fit.Result.Contrasts.Count))];
        string[] conditions = [.. contrast.Definition.Rows.SelectMany(row => row.Keys).Distinct()];
        return new()
        {
            ["regions"] = Json.List(regions.Select(region =>
                Json.List(region.Select((course, component) => Component(course, component, conditions))))),
            ["series"] = Json.List(regions.FirstOrDefault([]).Select((_, component) => Series(regions, component))),
        };
    }

    /// <summary>Region after region and run after run: the measured time course, and then the fitted one.</summary>
    private JsonObject Series(RegionCourse[][] regions, int component)
    {
        const int Steps = 4000;
        float[] values = [.. regions.SelectMany(region => region[component].Runs)
            .SelectMany(run => run.Measured.Concat(run.Fitted))
            .Select(value => (float)(Unit(component) * value))];
        float largest = Math.Max(Math.Abs(TensorPrimitives.MaxMagnitude(values)), 1e-9f);
        return volumes.Numbers(values, (double)largest / Steps);
    }
}
