using CvMpFast.Files.Report;
using CvMpFast.Files.Subject;
using static CvMpFast.Files.Report.Html;

namespace CvMpFast.Files.Group;

/// <summary>A group's report.html. Its links to the subjects' reports start from <paramref name="folder"/>.</summary>
internal sealed class GroupPage(FittedGroup group, string folder)
{
    public byte[] Render()
    {
        var result = group.Result;
        var volumes = new PackedVolumes();
        var data = new ViewerData(group.Maps, volumes).ToJson();
        data["subjects"] = SubjectValues.ToJson(group);
        var checks = new GroupChecks(group, folder);
        int warned = group.Subjects.Count(subject => subject.Sessions.Any(session => session.Warnings.Count > 0));
        string[] cautions = warned > 0 ? [$"The own fits of {Phrases.Count(warned, "subject")} have warnings."] : [];
        return Page($"CvMpFast: {group.Inputs.Title}", $"""
            <header>
            <h1>Group of {group.Subjects.Count} subjects <small>{group.Inputs.Title}</small></h1>
            <nav><a href="#design">Design</a><a href="#checks">Checks</a><a href="#warnings">Notes and warnings</a>
            <a href="#paragraph">Methods</a></nav>
            </header>
            {group.Verdict.ToHtml(List(group.Verdict.Findings), cautions)}
            {ViewerSection.Render(group.Maps)}
            <h2>The subjects in the chosen region</h2>
            <p class="quiet">Look for an effect that rests on one or two people. The region was chosen for its effect,
            so the effect looks larger here than it is.</p>
            <div id="subject-values"></div>
            {(result.Responders is null ? Empty : Responders())}
            {Design()}
            <h2 id="checks">Checks</h2>
            {checks.Subjects().ToHtml()}
            {checks.Mask().ToHtml()}
            {checks.Flips().ToHtml()}
            {ReportPage.Ending(result.Warnings, result.Notes, GroupMethods.Of(group))}
            {ViewerSection.Scripts(data)}
            """, volumes.All);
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
