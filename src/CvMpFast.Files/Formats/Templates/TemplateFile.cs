using System.Numerics;
using CvMpFast.Data;
using CvMpFast.Glm;
using CvMpFast.Registration;

namespace CvMpFast.Files.Formats;

/// <summary>The image of --template. A study reads it once for all its fits.</summary>
internal sealed class TemplateFile
{
    /// <summary>Fewer voxels along an axis cannot show a brain.</summary>
    private const int LeastSide = 8;

    /// <summary>Without <paramref name="space"/>, the name of its space is taken from the file's.</summary>
    public TemplateFile(string path, string? space = null)
    {
        Path = path = InTemplateFlow(path) ?? path;
        var file = ImageFile.Open(path);
        FileSpace = file.Header.Space;
        Template = Prepare(file);
        Space = Labels.Of(space ?? NameIn(path) ?? "template");
    }

    public string Path { get; }

    public Template Template { get; }

    public ImageSpace FileSpace { get; }

    /// <summary>SPACE in the names of files.</summary>
    public string Space { get; }

    public static Template Prepare(ImageFile file) => file.Grid.ThinnestSide < LeastSide
        ? throw new InputException($"{file.Name}: it is {file.Grid}, which is too thin to register to.")
        : Template.Of(VolumeFile.Read(file))
            ?? throw new InputException($"{file.Name}: it has no value above 0, so there is nothing to register to.");

    /// <summary>
    /// Whether a grid is one of this space, as its masks come at any resolution: along its axes, with about its
    /// centre, and not as wide as a scan of the whole head.
    /// </summary>
    public bool Holds(ImageSpace other)
    {
        const double Parallel = 0.9999, NearMillimetres = 15, MostView = 1.8;
        bool isParallel = Enumerable.Range(0, 3).All(axis => Enumerable.Range(0, 3).Any(own =>
            Math.Abs(Vector3.Dot(Direction(other, axis), Direction(FileSpace, own))) > Parallel));
        return isParallel && View(other) < MostView * View(FileSpace)
            && Vector3.Distance(Middle(other), Middle(FileSpace)) < NearMillimetres * Template.Scale;

        static double View(ImageSpace space) => space.Grid.Voxels * Math.Abs(space.ToScanner.Determinant);

        static Vector3 Direction(ImageSpace space, int axis) => Vector3.Normalize(space.ToScanner.Column(axis));

        static Vector3 Middle(ImageSpace space) =>
            space.ToScanner.Apply(new Vector3(space.Grid.X - 1, space.Grid.Y - 1, space.Grid.Z - 1) / 2);
    }

    /// <summary>The header for a grid in this space. It keeps the template's code, such as that for MNI 152.</summary>
    public ImageSpace SpaceOf(SpatialImage target)
    {
        if (ReferenceEquals(target, Template.Image))
        {
            return FileSpace;
        }

        var space = ImageSpace.Of(target);
        int fileCode = FileSpace.Sform.Code > 0 ? FileSpace.Sform.Code : FileSpace.Qform.Code;
        int code = Math.Max(fileCode, space.Sform.Code);
        return space with { Sform = space.Sform with { Code = code }, IsOriented = FileSpace.IsOriented };
    }

    /// <summary>
    /// The finest T1 of a template of this name. TemplateFlow leaves an empty file for each that it has not fetched.
    /// </summary>
    private static string? InTemplateFlow(string name)
    {
        if (File.Exists(name) || name == "" || !name.All(char.IsAsciiLetterOrDigit))
        {
            return null;
        }

        string user = Environment.GetFolderPath(Environment.SpecialFolder.UserProfile);
        string home = Environment.GetEnvironmentVariable("TEMPLATEFLOW_HOME")
            ?? System.IO.Path.Combine(user, ".cache", "templateflow");
        string folder = System.IO.Path.Combine(home, $"tpl-{name}");
        var images = Directory.Exists(folder) ? BidsName.Listed(folder, $"tpl-{name}_*T1w.nii*") : [];
        return images.Where(image => image["desc"] is null or "brain" && new FileInfo(image.Path).Length > 0)
            .OrderBy(image => image["res"], StringComparer.Ordinal).ThenBy(image => image["desc"] is null)
            .FirstOrDefault()?.Path
            ?? throw new InputException($"--template {name}: there is no such file, and {folder} has no T1w image. "
                + "TemplateFlow's client fetches one, and TEMPLATEFLOW_HOME names another folder.");
    }

    public static string? NameIn(string path) =>
        InputFile.Stem(path).Split('_').FirstOrDefault(word => word.StartsWith("tpl-", StringComparison.Ordinal))?[4..];
}
