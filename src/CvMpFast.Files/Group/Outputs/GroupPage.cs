using CvMpFast.Files.Report;
using CvMpFast.Files.Subject;
using static CvMpFast.Files.Report.Html;

namespace CvMpFast.Files.Group;

/// <summary>A group's report.html.</summary>
internal sealed class GroupPage(FittedGroup group)
{
    public byte[] Render(ReportFrame frame)
    {
        var result = group.Result;
        var checks = new GroupChecks(group, frame.Folder);
        int warned = group.Subjects.Count(subject => subject.Sessions.Any(session => session.Warnings.Count > 0));
        string[] cautions = warned > 0 ? [$"The own fits of {Phrases.Count(warned, "subject")} have warnings."] : [];
        var subjects = Raw("""
            <div id="subject-values"></div>
            <p class="quiet">Look for an effect that rests on one or two people. The region was chosen for its effect,
            so the effect looks larger here than it is.</p>
            """);
        Html body = $"""
            {frame.Header($"Group of {group.Subjects.Count} subjects <small>{group.Inputs.Title}</small>")}
            {group.Verdict.ToHtml(List(group.Verdict.Findings), cautions)}
            {ViewerSection.Render(group.Maps, subjects)}
            {frame.Downloads()}
            {(result.Responders is null ? Empty : Responders())}
            {Design()}
            <h2 id="checks">Checks</h2>
            {checks.Subjects().ToHtml()}
            {checks.Mask().ToHtml()}
            {checks.Flips().ToHtml()}
            {ReportFrame.Ending(result.Warnings, result.Notes, GroupMethods.Of(group))}
            """;
        return frame.Render(group.Inputs.Title, body, "subjects", _ => SubjectValues.ToJson(group));
    }

    private Html Responders()
    {
        var table = GroupTables.Responders(group);
        return $"""
            <h2>People who respond in the phase</h2>
            <p class="quiet">Veins lie differently in each person, so their phases cancel in a mean. These are the
            places where more people have a confirmed phase response nearby than chance explains.</p>
            <div id="responders">{(table.Rows.Count == 0 ? Raw("<p>There is none.</p>") : table.ToHtml())}</div>
            """;
    }

    private Html Design()
    {
        var contrasts = group.Design.Terms.Select(term => Cells(term.Name, term.Definition, GroupMethods.TestOf(term)));
        var matrix = GroupTables.Design(group);
        var rows = matrix.Rows.Select(row =>
            Of($"{row.Select(cell => PlainTable.Cell(cell is double value ? Phrases.Significant(value, 3) : cell))}"));
        return $"""
            <h2 id="design">Design</h2>
            <p>{string.Join(' ', GroupMethods.Design(group))}</p>
            <div id="terms" class="study">{Table(["Contrast", "What it is", "Test"], contrasts)}</div>
            {Fold("The design matrix, with its columns centred", Table(matrix.Header, rows))}
            """;
    }
}
