using System.Globalization;
using CvMpFast.Files.Report;
using CvMpFast.Files.Subject;
using static CvMpFast.Files.Report.Html;

namespace CvMpFast.Files.Group;

/// <summary>A group's report.html: the verdict, the maps, and the subjects that they rest on.</summary>
/// <param name="group">The group.</param>
/// <param name="folder">Where the page will be, for its links to the subjects' reports.</param>
internal sealed class GroupPage(FittedGroup group, string folder)
{
    private const int Bins = 40;

    public static string Headline(FittedGroup group)
    {
        var contrasts = group.Result.Contrasts;
        int warnings = group.Result.Warnings.Count;
        return Verdict.AnswerFor(contrasts.Count(contrast => contrast.Regions.Count > 0), contrasts.Count)
            + (warnings == 0 ? "" : " " + Verdict.ReadToo(warnings));
    }

    public static List<string> Findings(FittedGroup group) =>
        [.. group.Maps.Contrasts.Select(contrast => $"{contrast.Name}: {contrast.Summary}")];

    public byte[] Render()
    {
        var result = group.Result;
        var volumes = new PackedVolumes();
        var data = new ViewerData(group.Maps, volumes).ToJson();
        bool isConfirmed = result.Contrasts.Any(contrast => contrast.Regions.Count > 0);
        string mood = result.Warnings.Count > 0 ? "doubtful" : isConfirmed ? "confirmed" : "";
        int warned = group.Subjects.Count(subject => subject.Sessions.Any(session => session.Warnings.Count > 0));
        string[] own = warned > 0 ? [$"The own fits of {Phrases.Count(warned, "subject")} have warnings."] : [];
        List<string> cautions = [.. result.Warnings, .. own];
        return Page($"CvMpFast: {group.Inputs.Title}", $"""
            <header>
            <h1>Group of {group.Subjects.Count} subjects <small>{group.Inputs.Title}</small></h1>
            <nav><a href="#checks">Checks</a><a href="#warnings">Notes and warnings</a>
            <a href="#paragraph">Methods</a></nav>
            </header>
            {Verdict.Box(Headline(group), mood, List(Findings(group)), cautions)}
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
            <td class="{(group.Result.Checks[index].IsOutlier ? "concern" : "")}">{Link(subject)}</td>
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

    private Html Link(GroupSubject subject)
    {
        if (subject.Sessions[0].Report is not { } report)
        {
            return $"{subject.Name}";
        }

        var steps = Path.GetRelativePath(folder, report).Split(Path.DirectorySeparatorChar);
        return $"""<a href="{string.Join('/', steps.Select(Uri.EscapeDataString))}">{subject.Name}</a>""";
    }

    private Check PermutationCheck()
    {
        const string Good = "Real effects lie to the right of nearly all the permutations.";
        var plots = group.Maps.Contrasts.Zip(group.Result.Contrasts, (shown, contrast) =>
        {
            float[] peaks = [.. shown.Rows.Where(row => row.Peak == 1).Select(row => Math.Abs(row.Score))];
            var across = PlotAxis.Around("Largest |z|", [.. contrast.Largest.Where(z => z > 0), .. peaks]);
            var counts = new int[Bins];
            Array.ForEach(contrast.Largest, z => counts[Math.Min((int)(Bins * across.Share(z)), Bins - 1)]++);
            double tallest = counts.Max(), width = (across.High - across.Low) / Bins;
            var bars = counts.Select((count, bin) =>
                (across.Low + (bin * width), across.Low + ((bin + 1) * width), (double)count));
            return new Plot(shown.Name, across, new("Permutations", 0, 1.25 * tallest) { IsWhole = true })
                .Bars(bars, Colour.MidGrey, "each permutation's largest")
                .Dots(peaks.Select(z => ((double)z, 1.12 * tallest)), Colour.Vermilion, "confirmed")
                .ToHtml();
        });
        return new("Real peaks beside the permutations'", CheckState.ForInspection, Good, () =>
            $"""<div class="pairs">{plots}</div>""");
    }
}
