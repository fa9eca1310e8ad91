using System.Text.Json.Nodes;
using CvMpFast.Files.Report;
using CvMpFast.Files.Subject;
using CvMpFast.Group;
using static CvMpFast.Files.Formats.Json;

namespace CvMpFast.Files.Group;

/// <summary>
/// Each subject's mean in the confirmed regions, and what to plot it against. subjects.js reads them.
/// </summary>
internal static class SubjectValues
{
    public static JsonObject ToJson(FittedGroup group) => new()
    {
        ["subjects"] = List(group.Subjects.Select(subject => subject.Name)),
        ["parts"] = List(group.Maps.Contrasts[0].Parts.Select(part => $"{part.Name}{part.InUnit}")),
        ["colours"] = List(Colour.Conditions.Select(colour => colour.ToString())),
        ["contrasts"] = List(group.Design.Terms.Zip(group.Result.Contrasts, (term, contrast) =>
            Contrast(term, contrast, group.Design.Within))),
    };

    private static JsonObject Contrast(GroupTerm term, GroupContrast contrast, RepeatedMeasure? within)
    {
        var (between, isWithin) = term.Variables;
        var slope = Array.Find(between, covariate => !covariate.IsGrouping);
        var groups = Array.FindAll(between, covariate => covariate.IsGrouping) is [_, ..] factors
            ? GroupDesign.GroupingOf(factors)
            : new("", [""], new int[term.Subjects]);

        // Along a covariate, a subject has one value: the response that was regressed on it, or else all its maps.
        bool showsLevels = isWithin && (slope is null || term.Responses.Length > 1);
        return new()
        {
            ["covariate"] = slope is null
                ? null
                : Map([("name", slope.Name), ("values", List(slope.Values.Cast<object>()))]),
            ["groups"] = List(groups.Names),
            ["groupOf"] = List(groups.GroupOf.Cast<object>()),
            ["levels"] = List(showsLevels ? within!.Levels : [""]),
            ["regions"] = List(contrast.Parts[0].RegionMeans.Select((_, region) =>
                List(contrast.Parts.Select(part => List(part.RegionMeans[region].Select(Values)))))),
        };

        JsonArray Values(double[] levels) => List((showsLevels ? levels : [Numbers.Dot(term.Responses[0], levels)])
            .Select(value => (object)Phrases.Significant(value, digits: 4)));
    }
}
