using CvMpFast.Data;
using CvMpFast.Files.Diagnostics;
using CvMpFast.Files.Formats;

namespace CvMpFast.Files.Bids;

/// <summary>A derivative in fMRIPrep's layout, in which to find each run's confounds and brain mask.</summary>
internal sealed class Preprocessed
{
    /// <summary>All parts and echoes of a run share its files, whichever one's name those carry.</summary>
    private static readonly string[] Shared = ["part", "echo", "desc"];

    /// <summary>fMRIPrep's names for the space of the run itself, which is also meant where a name has none.</summary>
    private static readonly string[] NativeSpaces = ["boldref", "orig", "func", "run", "scanner"];

    /// <summary>Takes the derivative's own folder, or the one above, where fMRIPrep before 21.0 made its own.</summary>
    public Preprocessed(string folder)
    {
        if (!Directory.Exists(folder))
        {
            throw new InputException($"--derivatives {folder}: there is no such folder.");
        }

        Root = Array.Find([folder, Path.Combine(folder, "fmriprep")], HasSubjects) ?? throw new InputException(
            $"--derivatives {folder}: it has no sub-* folders, so it is not in fMRIPrep's layout.");
    }

    public string Root { get; }

    /// <summary>
    /// The columns to use where the user names none: motion, and the scans before the steady state. The others take
    /// out signal too, or are many. A table without motion is someone's own choice, and gets the usual default.
    /// </summary>
    public static IReadOnlyList<string> DefaultColumns(IEnumerable<string> tables)
    {
        bool haveMotion = tables.All(path =>
            !Pose.Names.Except(Table.Read(path, new FitLog()).Rows[0].Cells).Any());
        return haveMotion ? [.. Pose.Names, "non_steady_state_outlier*"] : [];
    }

    /// <summary>Its name ended in _regressors before fMRIPrep 20.2.</summary>
    public string? Confounds(BidsName image) => OfRun(image, "*.tsv", "space", "res")
        .Where(table => table["desc"] == "confounds" && table.Suffix is "timeseries" or "regressors")
        .OrderBy(table => table.Suffix == "regressors")
        .FirstOrDefault()?.Path;

    /// <summary>
    /// A mask serves only in the image's own space and on its grid. Those in the anatomy's or a template's space would
    /// need a transform, even if their grid happened to be the same.
    /// </summary>
    public string? Mask(BidsName image, FitLog log)
    {
        var masks = OfRun(image, "*_mask.nii*", "space", "res", "cohort").Where(m => m["desc"] == "brain").ToList();
        var inSpace = masks.FindAll(mask => SpaceOf(mask) == SpaceOf(image));
        var space = inSpace.Count > 0 ? ImageFile.Open(image.Path).Header.Space : null;
        if (inSpace.Find(mask => space!.Matches(ImageFile.Open(mask.Path).Header.Space)) is { } usable)
        {
            log.Add(FileDiagnostic.DerivativeMaskChosen(image.Path, usable.Path));
            return usable.Path;
        }

        log.Add(inSpace.Count > 0
            ? FileDiagnostic.DerivativeMaskOffGrid(image.Path, inSpace[0].Path)
            : FileDiagnostic.DerivativeMaskMissing(image.Path, Root));
        return null;
    }

    private static bool HasSubjects(string folder) => Directory.Exists(folder)
        && InputFile.Guard(folder, () => Directory.EnumerateDirectories(folder, "sub-*").Any());

    public static string? SpaceOf(BidsName name) => NativeSpaces.Contains(name["space"]) ? null : name["space"];

    /// <summary>The files whose other entities are just the image's, with those of its own echo first.</summary>
    public IEnumerable<BidsName> OfRun(BidsName image, string pattern, params string[] ignored)
    {
        string folder = Path.Combine(Root, image.Folder);
        var files = Directory.Exists(folder) ? BidsName.Listed(folder, pattern) : [];
        return files.Where(IsOfRun).OrderBy(file => !file.Agrees(image, "echo"));

        bool IsOfRun(BidsName file) =>
            file.Keys.Union(image.Keys).Except(Shared).Except(ignored).All(key => file.Agrees(image, key));
    }
}
