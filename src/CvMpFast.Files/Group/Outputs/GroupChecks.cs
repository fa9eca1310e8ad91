using CvMpFast.Files.Report;
using static CvMpFast.Files.Report.Html;

namespace CvMpFast.Files.Group;

/// <summary>
/// The checks in a group's report. Links to the subjects' reports start from <paramref name="folder"/>.
/// </summary>
internal sealed class GroupChecks(FittedGroup group, string folder)
{
    public Check Subjects()
    {
        const string Good = "All are alike. Distance is that of a subject's map from the group's, where 1 is usual, "
            + "and the correlation is with the mean of the others. No outlier is ever dropped for you.";
        var table = GroupTables.Subjects(group);
        int[] known = [.. Enumerable.Range(1, table.Header.Length - 1)
            .Where(i => table.Rows.Exists(row => row[i] is not null))];
        var rows = group.Subjects.Select((subject, index) => Of($"""
            <td class="{(group.Result.Checks[index].IsOutlier ? "concern" : "")}">{NameOf(subject)}</td>
            {known.Select(column => PlainTable.Cell(table.Rows[index][column]))}
            """));
        var header = known.Prepend(0).Select(i => PlainTable.Heading(table.Header[i]));
        var warnings = group.Subjects.SelectMany(subject => subject.Sessions
            .SelectMany(session => session.Warnings).Select(text => $"{subject.Name}: {text}")).ToList();
        return new("Subjects", CheckState.Good, Good, () => $"""
            <div id="subjects" class="study">{Table(header, rows)}</div>
            {(warnings.Count == 0 ? Empty : Fold("The warnings of their own fits", List(warnings)))}
            """)
        {
            Trouble = group.Result.Checks.Any(check => check.IsOutlier) ? "there is an outlier" : null,
        };
    }

    public Check Mask()
    {
        const int Slices = 6;
        const string Good = "The blue voxels, which all subjects have, cover the part of the brain that was scanned, "
            + "and nothing outside it. Orange ones, which some lack, lie only at its edge. Grey is not analysed.";
        float[] counts = group.Result.Subjects.Values;
        double litres = counts.Length * group.Maps.Space.VoxelVolume / 1e6;
        double complete = 100.0 * counts.Count(group.Subjects.Count) / counts.Length;
        string limit = group.Inputs.Mask is not null ? "They lie within the given mask."
            : group.Inputs.IsInBrain ? "They lie within the template's brain."
            : "Nothing limits them to the brain. Give --template or --mask if the maps have values outside it.";
        int depth = group.Maps.Backdrops[0].View.Size.Z;
        var pictures = Enumerable.Range(1, Slices).Select(index => index * depth / (Slices + 1)).Distinct()
            .Select(slice => Of($"""<img alt="A slice of the mask" src="data:image/png;base64,{Raw(Draw(slice))}">"""));
        return new("The mask", CheckState.Good, Good, () => $"""
            <p id="mask">{counts.Length} voxels were analysed, which are {litres:G3} litres, and every subject has
            {Math.Floor(complete)}% of them. {limit}</p>
            <div class="slices">{pictures}</div>
            """)
        {
            Doubt = complete < 50 ? "most voxels lack some subjects" : null,
        };
    }

    public Check Flips()
    {
        const string Good = "Real effects lie to the right of nearly all the sign flips.";
        var plots = group.Result.Contrasts.Select(contrast =>
        {
            float[] peaks = [.. contrast.Regions.Select(region =>
                contrast.Parts.Max(part => region.MaskIndices.Max(maskIndex => part.Statistics!.Values[maskIndex])))];
            var across = PlotAxis.Around($"Largest {group.Statistic}", [.. contrast.Largest, .. peaks]);
            var flips = ("Sign flips", "each sign flip's largest", contrast.Largest);
            var (plot, tallest) = Plot.Histogram(contrast.Name, across, flips, headroom: 1.25);
            var dots = peaks.Select(peak => ((double)peak, 1.12 * tallest));
            return plot.Dots(dots, Colour.Vermilion, "confirmed").ToHtml();
        });
        return new("Real peaks beside the sign flips'", CheckState.Good, Good, () =>
            $"""<div class="pairs">{plots}</div>""")
        {
            Doubt = group.Result.Log.Diagnostics.Any(one => one.Code == "cannot-confirm") ? "they are too few" : null,
        };
    }

    private Html NameOf(GroupSubject subject) =>
        subject.Sessions[0].Report is { } report ? Link(folder, report, subject.Name) : Of($"{subject.Name}");

    private string Draw(int slice)
    {
        const int Side = 200;
        const double Tint = 0.45;
        var backdrop = group.Maps.Backdrops[0];
        var view = backdrop.View;
        var pixels = view.Pixels(Side);
        var picture = new Picture(pixels.Across, pixels.Down);
        picture.Plane(0, 0, pixels, (view.Size.X, view.Size.Y), (column, row) =>
        {
            int voxel = view.Voxel(column, row, slice);
            float count = group.Result.Subjects.At(voxel);
            var grey = Colour.Grey(backdrop.Grey(voxel) / 255.0);
            return count == 0 ? grey : grey.Towards(count < group.Subjects.Count ? Colour.Orange : Colour.Navy, Tint);
        });
        return Convert.ToBase64String(Png.Of(picture));
    }
}
