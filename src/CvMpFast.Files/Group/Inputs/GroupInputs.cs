using CvMpFast.Data;
using CvMpFast.Files.Diagnostics;
using CvMpFast.Files.Formats;
using CvMpFast.Group;

namespace CvMpFast.Files.Group;

/// <summary>All that goes into one group model, from <c>cvmp group</c> or from a study.</summary>
internal sealed record GroupInputs(string Title, List<GroupSubject> Subjects, ImageSpace Space, FitLog Log)
{
    public required string[] Parts { get; init; }

    public GroupVariables Variables { get; private init; } = new([], [], "");

    public string? Table { get; private init; }

    public string? Mask { get; init; }

    /// <summary>What the maps are drawn on, in their space but on any grid.</summary>
    public SpatialImage? Anatomy { get; init; }

    /// <summary>The file of <see cref="Anatomy"/>, if that is a template.</summary>
    public string? Template { get; init; }

    /// <summary>What the report calls the maps' space.</summary>
    public string? SpaceName { get; init; }

    /// <summary>Whether only the template's brain is analysed. A mask of the user's own takes its place.</summary>
    public bool IsInBrain => Mask is null && Brain is not null;

    public AtlasFile? Atlas { get; init; }

    /// <summary>Whether the maps are our own, and so in percent and radians.</summary>
    public bool HasUnits { get; init; }

    /// <summary>Sentences for the methods paragraph on how the maps were brought together.</summary>
    public IReadOnlyList<string> Preparation { get; init; } = [];

    /// <summary>Every file that is read, which the result must not replace.</summary>
    public IReadOnlyList<string> Paths { get; init; } = [];

    public Registration.Template? Brain => field ??= Template is null ? null : Registration.Template.Of(Anatomy!);

    /// <summary>
    /// Adds the design's variables and the phase's signs. <paramref name="rowsOf"/> finds a subject's rows.
    /// </summary>
    public GroupInputs WithDesign(
        GroupSettings settings, RepeatedMeasure? within, SubjectTable? table, Func<string, List<TableRow>> rowsOf)
    {
        var terms = Formula.Terms(settings, name => table?.Find(name) is not null);
        string[] names = [.. terms.SelectMany(term => term).Distinct(StringComparer.OrdinalIgnoreCase)];
        var covariates = names.Where(name => !Formula.AreSame(name, within?.Name)).Select(name =>
            table?.Covariate(name, Subjects.ConvertAll(subject => (subject.Name, rowsOf(subject.Name))))
            ?? throw new InputException("--covariates names columns of a --table, and none is given."));
        Log.Add(settings.Factors.Except(names, StringComparer.OrdinalIgnoreCase)
            .Select(name => FileDiagnostic.FlagIsIdle($"--factors {name}", "it is not among --covariates")));
        bool isClusterZIdle = settings is { ClusterZ: not null, Test: not GroupTest.Cluster };
        Log.Add(isClusterZIdle ? FileDiagnostic.FlagIsIdle("--cluster-z", "it is for --test cluster") : null);

        var subjects = Subjects;
        if (table is { HasSigns: true } && Parts.Contains("phase"))
        {
            subjects = subjects.ConvertAll(one => one with { PhaseSign = table.PhaseSign(one.Name, rowsOf(one.Name)) });
            string[] flipped = [.. subjects.Where(one => one.PhaseSign < 0).Select(one => one.Name)];
            Log.Add(flipped.Length > 0 ? FileDiagnostic.PhasesFlipped(flipped) : null);
        }

        return this with
        {
            Subjects = subjects,
            Table = table?.Path,
            Variables = new(terms, [.. covariates], table?.Path ?? "") { Within = within },
        };
    }

    /// <summary>The grid, with 1 where a voxel may be analysed.</summary>
    public SpatialImage Allowed()
    {
        if (Mask is not null)
        {
            var file = ImageFile.Open(Mask);
            return Space.Matches(file.Header.Space)
                ? VolumeFile.Read(file)
                : throw new InputException($"{Mask}: its grid is {file.Header.Space}, but the maps' is {Space}.");
        }

        var allowed = new SpatialImage(Space.Grid, new float[Space.Grid.Voxels], Space.ToScanner);
        var brain = Brain;
        for (int voxel = 0; voxel < allowed.Values.Length; voxel++)
        {
            allowed.Values[voxel] = brain?.IsInBrain(allowed.CoordinateOf(voxel)) == false ? 0 : 1;
        }

        return allowed.Values.Contains(1) ? allowed : throw new InputException(
            $"{Template}: its brain lies outside the maps' grid, {Space}. Are they in its space?");
    }
}
