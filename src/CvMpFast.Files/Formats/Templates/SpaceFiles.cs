using CvMpFast.Data;
using CvMpFast.Files.Diagnostics;
using CvMpFast.Registration;

namespace CvMpFast.Files.Formats;

/// <summary>The files of another package's registration.</summary>
/// <param name="Reference">The image of the run that it registered.</param>
/// <param name="Transforms">ITK's files, in the order in which they map a point of the template to that image.</param>
internal sealed record RegistrationFiles(string Reference, string[] Transforms)
{
    public GivenRegistration Read() => new(
        TemplateFile.Prepare(ImageFile.Open(Reference)),
        Transforms.Select(ItkTransforms.Read).Aggregate((first, next) => first.Then(next)));
}

internal sealed record SpaceFiles(TemplateFile? Template, AtlasFile? Atlas)
{
    /// <summary>A registration to the template that is taken instead of our own.</summary>
    public RegistrationFiles? Given { get; init; }

    public AnatomyFile? Anatomy { get; init; }

    public IEnumerable<string> Paths =>
        ((string?[])[Template?.Path, Atlas?.Path, Atlas?.NamesPath, Given?.Reference, Anatomy?.Path])
        .Concat(Given?.Transforms ?? []).OfType<string>().Select(Path.GetFullPath);

    public static SpaceFiles Read(string? template, string? atlas, string? space = null) =>
        new(template is null ? null : new(template, space), atlas is null ? null : new(atlas));

    public static SpaceFiles Read(FitSettings settings)
    {
        var files = Read(settings.Template, settings.Atlas);
        double scale = files.Template?.Template.Scale ?? 0;
        return settings.AnatomyFile is { } path ? files with { Anatomy = new(path, scale) } : files;
    }

    /// <summary>
    /// What is in doubt in the headers of these images, and of the run or the maps that they are for.
    /// </summary>
    public IEnumerable<Diagnostic> Doubts(string name, ImageSpace run)
    {
        (string? Path, ImageSpace? Space)[] images =
        [
            (name, run), (Template?.Path, Template?.FileSpace), (Anatomy?.Path, Anatomy?.Space),
            (Atlas?.Path, Atlas?.Space),
        ];
        foreach (var (path, space) in images)
        {
            if (space?.HasMirroredForms == true || (space?.IsOriented == false && Paths.Any()))
            {
                yield return FileDiagnostic.SidesUnknown(path!, space.IsOriented);
            }
        }

        // A whole head is 170 mm long or more, and a script that forgets the affine leaves voxels of 1 mm.
        double view = Enumerable.Range(0, 3).Max(axis => run.Grid[axis] * run.VoxelSize(axis));
        double scale = Template?.Template.Scale ?? (Anatomy is null ? double.NaN : 1);
        if (view < (run.VoxelVolume == 1 ? 130 : 40) * scale || view > 1000 * scale)
        {
            yield return FileDiagnostic.VoxelSizesLost(name, view);
        }
    }

    /// <summary>Without a template, an atlas that says it is a template's does not fit a scanner's run.</summary>
    public Diagnostic? AtlasDoubt(string name, ImageSpace run) => Template is null && Atlas is { } atlas
        && (atlas.Space.Sform.Code > ImageSpace.Aligned || TemplateFile.NameIn(atlas.Path) is not null)
        && run.Sform.Code <= ImageSpace.Scanner && new BidsName(name)["space"] is null
            ? FileDiagnostic.AtlasNeedsTemplate(atlas.Path, name)
            : null;

    public SpaceRequest? Request(ImageSpace? run) => run is null || !Paths.Any() ? null : new(run.ToScanner)
    {
        Template = Template?.Template,
        Anatomy = Anatomy?.Anatomy,
        Given = Given?.Read(),
        Atlas = Atlas?.Image,
    };
}
