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

    public SpaceRequest? Request(ImageSpace? run) => run is null || !Paths.Any() ? null : new(run.ToScanner)
    {
        Template = Template?.Template,
        Anatomy = Anatomy?.Anatomy,
        Given = Given?.Read(),
        Atlas = Atlas?.Image,
    };
}
