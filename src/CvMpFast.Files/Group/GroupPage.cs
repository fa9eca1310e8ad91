using System.Globalization;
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
        int warned = group.Subjects.Count(subject => subject.Sessions.Any(session => session.Warnings.Count > 0));
        string[] cautions = warned > 0 ? [$"The own fits of {Phrases.Count(warned, "subject")} have warnings."] : [];
        return Page($"CvMpFast: {group.Inputs.Title}", $"""
            <header>
            <h1>Group of {group.Subjects.Count} subjects <small>{group.Inputs.Title}</small></h1>
            <nav><a href="#checks">Checks</a><a href="#warnings">Notes and warnings</a>
            <a href="#paragraph">Methods</a></nav>
            </header>
            {group.Verdict.ToHtml(List(group.Verdict.Findings), cautions)}
            {ViewerSection.Render(group.Maps)}
            {(result.Responders is null ? Empty : Responders())}
            <h2 id="checks">Checks</h2>
            {SubjectCheck().ToHtml()}
            {PermutationCheck().ToHtml()}
            {ReportPage.Ending(result.Warnings, result.Notes, GroupMethods.Of(group))}
            {ViewerSection.Scripts(data)}
            """, volumes.All);
    }

    private static Html Cell(object? value) => Cells(Convert.ToString(value, CultureInfo.InvariantCulture) ?? "");

    private static string Heading(string column) => char.ToUpperInvariant(column[0]) + column[1..].Replace('_', ' ');

    private Html Responders()
    {
        var table = GroupTables.Responders(group);
        var rows = table.Rows.Select(row => Of($"{row.Select(Cell)}"));
        var found = table.Rows.Count == 0 ? Raw("<p>There is none.</p>") : Table(table.Header.Select(Heading), rows);
        return $"""
            <h2>People who respond in the phase</h2>
            <p class="quiet">Veins lie differently in each person, so their phases cancel in a mean. These are the
            places where more people have a confirmed phase response nearby than chance explains.</p>
            <div id="responders">{found}</div>
            """;
    }

    private Check SubjectCheck()
    {
        const string Good = "All are alike. Distance is that of a subject's map from the group's, where 1 is usual, "
            + "and the correlation is with the mean of the others. No subject is ever dropped for you.";
        var table = GroupTables.Subjects(group);
        int[] known = [.. Enumerable.Range(1, table.Header.Length - 1)
            .Where(i => table.Rows.Exists(row => row[i] is not null))];
        var rows = group.Subjects.Select((subject, index) => Of($"""
            <td class="{(group.Result.Checks[index].IsOutlier ? "concern" : "")}">{NameOf(subject)}</td>
            {known.Select(column => Cell(table.Rows[index][column]))}
            """));
        var warnings = group.Subjects.SelectMany(subject => subject.Sessions
            .SelectMany(session => session.Warnings).Select(text => $"{subject.Name}: {text}")).ToList();
        return new("Subjects", CheckState.ForInspection, Good, () => $"""
            <div id="subjects" class="study">{Table(known.Prepend(0).Select(i => Heading(table.Header[i])), rows)}</div>
            {(warnings.Count == 0 ? Empty : Fold("The warnings of their own fits", List(warnings)))}
            """)
        {
            Trouble = group.Result.Checks.Any(check => check.IsOutlier) ? "there is an outlier" : null,
        };
    }

    private Html NameOf(GroupSubject subject) =>
        subject.Sessions[0].Report is { } report ? Link(folder, report, subject.Name) : Of($"{subject.Name}");

    private Check PermutationCheck()
    {
        const string Good = "Real effects lie to the right of nearly all the permutations.";
        var plots = group.Maps.Contrasts.Zip(group.Result.Contrasts, (maps, contrast) =>
        {
            float[] peaks = [.. maps.Rows.Where(row => row.Peak == 1).Select(row => Math.Abs(row.Score))];
            var across = PlotAxis.Around("Largest |z|", [.. contrast.Largest.Where(z => z > 0), .. peaks]);
            var permutations = ("Permutations", "each permutation's largest", contrast.Largest);
            var (plot, tallest) = Plot.Histogram(contrast.Name, across, permutations, headroom: 1.25);
            return plot.Dots(peaks.Select(z => ((double)z, 1.12 * tallest)), Colour.Vermilion, "confirmed").ToHtml();
        });
        return new("Real peaks beside the permutations'", CheckState.ForInspection, Good, () =>
            $"""<div class="pairs">{plots}</div>""");
    }
}
