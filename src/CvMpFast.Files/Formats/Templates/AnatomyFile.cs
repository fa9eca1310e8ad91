using CvMpFast.Registration;

namespace CvMpFast.Files.Formats;

/// <summary>The image of --anat. Its header is checked at once, and its values are read when they are needed.</summary>
internal sealed class AnatomyFile
{
    /// <summary>
    /// In millimetres. A thinner image is a localiser or a slab, and cannot stand for the whole head.
    /// </summary>
    private const double ThinnestHead = 60;

    public AnatomyFile(string path, double scale)
    {
        Path = path;
        var file = ImageFile.Open(path);
        Space = file.Header.Space;
        VolumeFile.Check(file);
        if (Enumerable.Range(0, 3).Min(axis => file.Grid[axis] * Space.VoxelSize(axis)) < ThinnestHead * scale)
        {
            throw new InputException($"{path}: it is {file.Grid}, which is too thin for --anat. Give the whole head.");
        }

        Anatomy = new(path, () => VolumeFile.Read(file));
    }

    public string Path { get; }

    public ImageSpace Space { get; }

    public Anatomy Anatomy { get; }
}
