using CvMpFast.Data;
using CvMpFast.Glm;
using CvMpFast.Registration;

namespace CvMpFast.Files.Formats;

/// <summary>The image of --template. A study reads it once for all its fits.</summary>
internal sealed class TemplateFile
{
    /// <summary>Fewer voxels along an axis cannot show a brain.</summary>
    private const int LeastSide = 8;

    private readonly ImageSpace _fileSpace;

    /// <summary>Without <paramref name="space"/>, the name of its space is taken from the file's.</summary>
    public TemplateFile(string path, string? space = null)
    {
        Path = path;
        var file = ImageFile.Open(path);
        _fileSpace = file.Header.Space;
        Template = Prepare(file);
        Space = Labels.Of(space ?? NameIn(path) ?? "template");
    }

    public string Path { get; }

    public Template Template { get; }

    /// <summary>SPACE in the names of files.</summary>
    public string Space { get; }

    public static Template Prepare(ImageFile file) => file.Grid.ThinnestSide < LeastSide
        ? throw new InputException($"{file.Name}: it is {file.Grid}, which is too thin to register to.")
        : Template.Of(VolumeFile.Read(file))
            ?? throw new InputException($"{file.Name}: it has no value above 0, so there is nothing to register to.");

    /// <summary>The header for a grid in this space. It keeps the template's code, such as that for MNI 152.</summary>
    public ImageSpace SpaceOf(SpatialImage target)
    {
        if (ReferenceEquals(target, Template.Image))
        {
            return _fileSpace;
        }

        var space = ImageSpace.Of(target.Grid, [.. Enumerable.Range(0, 12).Select(i => target.ToSpace[i / 4, i % 4])]);
        int fileCode = _fileSpace.Sform.Code > 0 ? _fileSpace.Sform.Code : _fileSpace.Qform.Code;
        int code = Math.Max(fileCode, space.Sform.Code);
        return space with { Sform = space.Sform with { Code = code }, IsOriented = _fileSpace.IsOriented };
    }

    private static string? NameIn(string path) =>
        InputFile.Stem(path).Split('_').FirstOrDefault(word => word.StartsWith("tpl-", StringComparison.Ordinal))?[4..];
}
