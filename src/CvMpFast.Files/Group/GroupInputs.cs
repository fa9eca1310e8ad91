using CvMpFast.Data;
using CvMpFast.Files.Diagnostics;
using CvMpFast.Files.Formats;

namespace CvMpFast.Files.Group;

/// <summary>All that goes into one group model, from <c>cvmp group</c> or from a study.</summary>
internal sealed record GroupInputs(string Title, List<GroupSubject> Subjects, ImageSpace Space, FitLog Log)
{
    public required string[] Parts { get; init; }

    public List<Covariate> Covariates { get; private init; } = [];

    public string? Table { get; private init; }

    public string? Mask { get; init; }

    /// <summary>What the maps are drawn on, in their space but on any grid.</summary>
    public SpatialImage? Anatomy { get; init; }

    public AtlasFile? Atlas { get; init; }

    /// <summary>Whether the maps are our own, and so in percent and radians.</summary>
    public bool HasUnits { get; init; }

    /// <summary>Sentences for the methods paragraph on how the maps were brought together.</summary>
    public IReadOnlyList<string> Preparation { get; init; } = [];

    /// <summary>Every file that is read, which the result must not replace.</summary>
    public IReadOnlyList<string> Paths { get; init; } = [];

    /// <summary>Adds the covariates and the phase's signs. <paramref name="rowsOf"/> finds a subject's rows.</summary>
    public GroupInputs With(SubjectTable table, IEnumerable<string> covariates, Func<string, List<TableRow>> rowsOf)
    {
        var subjects = Subjects;
        if (table.HasSigns && Parts.Contains("phase"))
        {
            subjects = subjects.ConvertAll(one => one with { PhaseSign = table.PhaseSign(one.Name, rowsOf(one.Name)) });
            string[] flipped = [.. subjects.Where(one => one.PhaseSign < 0).Select(one => one.Name)];
            Log.Add(flipped.Length > 0 ? FileDiagnostic.PhasesFlipped(flipped) : null);
        }

        return this with
        {
            Subjects = subjects,
            Table = table.Path,
            Covariates = [.. covariates.Select(name => table.Covariate(name, subjects.ConvertAll(RowsOf)))],
        };

        (string, List<TableRow>) RowsOf(GroupSubject subject) => (subject.Name, rowsOf(subject.Name));
    }

    /// <summary>The grid, with 1 where a voxel may be analysed.</summary>
    public SpatialImage Allowed()
    {
        if (Mask is null)
        {
            return new(Space.Grid, [.. Enumerable.Repeat(1f, Space.Grid.Voxels)], Space.ToScanner);
        }

        var file = ImageFile.Open(Mask);
        return Space.Matches(file.Header.Space)
            ? VolumeFile.Read(file)
            : throw new InputException($"{Mask}: its grid is {file.Header.Space}, but the maps' is {Space}.");
    }
}
