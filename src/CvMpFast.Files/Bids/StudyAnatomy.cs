using System.Numerics;
using System.Text.Json;
using CvMpFast.Data;
using CvMpFast.Files.Diagnostics;
using CvMpFast.Files.Formats;
using CvMpFast.Files.Output;
using CvMpFast.Registration;

namespace CvMpFast.Files.Bids;

/// <summary>
/// Finds a subject's T1, and keeps its registration to the template in the derivative's anat folder. All the
/// subject's tasks use that one, and so does a later run of the study.
/// </summary>
internal sealed class StudyAnatomy(Study study, TemplateFile? template)
{
    /// <summary>Sessions come in order, so only the last one's T1 is held.</summary>
    private AnatomyFile? _last;

    /// <summary>
    /// The run's own session comes first, then the subject's folder, and then the first other session.
    /// </summary>
    public AnatomyFile? Find(BidsName run, FitLog log)
    {
        if (template is null || study.Space is not null || study.Settings.Anatomy == "off")
        {
            return null;
        }

        string subject = Path.Combine(study.Source, $"sub-{run["sub"]}");
        var images = Directory.GetDirectories(subject, "ses-*").Order(StringComparer.Ordinal).Append(subject)
            .Select(top => Path.Combine(top, "anat")).Where(Directory.Exists)
            .SelectMany(folder => BidsName.Listed(folder, "sub-*_T1w.nii*"))
            .Where(image => image.Part is null or "mag" && image["ce"] is null)
            .OrderBy(image => image["ses"] == run["ses"] ? 0 : image["ses"] is null ? 1 : 2).ToList();
        _last = images.Select(image => Open(image.Path)).FirstOrDefault(file => file is not null);
        log.Add(images.Count == 1 ? null : FileDiagnostic.AnatomyChosen(run["sub"]!, _last?.Path));
        return _last;

        AnatomyFile? Open(string path)
        {
            try
            {
                return _last?.Path == path ? _last : new(path, template.Template.Scale);
            }
            catch (InputException refusal)
            {
                log.Add(FileDiagnostic.AnatomyPassedOver(refusal.Message));
                return null;
            }
        }
    }

    /// <summary>
    /// Gives a T1 the registration that the derivative has of it, if that is of the same files and settings.
    /// </summary>
    public void Recall(SpaceFiles files)
    {
        if (files.Anatomy is not { Anatomy.Fit: null } file || study.Overwrite || Kept(file) is not { } record)
        {
            return;
        }

        double[] matrix = [.. record.GetProperty("matrix").EnumerateArray()
            .SelectMany(row => row.EnumerateArray()).Select(entry => entry.GetDouble())];
        var alignment = new Alignment(new(matrix), Number("overlap"), Number("detail")) { Margin = Number("margin") };
        string? field = FitRecord.Files(record).Find(name => name.EndsWith(".nii.gz", StringComparison.Ordinal));
        var vectors = field is null ? null : ReadField(Path.Combine(Folder(file), field));
        file.Anatomy.Fit = new(alignment, vectors, Number("local_correlation"));

        double Number(string key) => record.GetProperty(key).GetDouble();
    }

    public void Keep(SpaceFiles files, CancellationToken cancellation)
    {
        if (files.Anatomy is not { Anatomy.Fit: { } fit } file || (!study.Overwrite && Kept(file) is not null))
        {
            return;
        }

        var record = FitRecord.Head(
            ("image", Path.GetFullPath(file.Path)), ("fingerprint", Fingerprint(file)),
            ("matrix", SpaceOutputs.Matrix(fit.Alignment)), ("overlap", fit.Alignment.Overlap),
            ("detail", fit.Alignment.Detail), ("margin", Math.Min(fit.Alignment.Margin, double.MaxValue)),
            ("local_correlation", fit.Correlation));
        OutputFile[] transforms =
            [.. SpaceOutputs.OfAnatomy(files).Select(one => one with { Name = Stem(file) + one.Name })];
        new OutputFolder(Folder(file), overwrite: true, RecordName(file))
            .Write(transforms, () => record, [.. files.Paths], threads: 1, cancellation);
    }

    private static string Stem(AnatomyFile file) => new BidsName(file.Path).Without("part") + "_";

    private string Folder(AnatomyFile file) =>
        Path.Combine(study.Output, Path.GetDirectoryName(new BidsName(file.Path).Folder)!, "anat");

    private string RecordName(AnatomyFile file) => $"{Stem(file)}from-T1w_to-{template!.Space}_mode-image_xfm.json";

    private string Fingerprint(AnatomyFile file) =>
        Invariant($"{Activation.Version} {study.Settings.Warp} {StudyUnit.Stamp(file.Path)} ")
        + Invariant($"{StudyUnit.Stamp(template!.Path)}");

    private JsonElement? Kept(AnatomyFile file) =>
        FitRecord.TryRead(Path.Combine(Folder(file), RecordName(file))) is { } record
        && record.TryGetProperty("fingerprint", out var stored) && stored.ToString() == Fingerprint(file)
        && FitRecord.Files(record).TrueForAll(name => File.Exists(Path.Combine(Folder(file), name)))
            ? record
            : null;

    private DisplacementField ReadField(string path)
    {
        var grid = AnatomyFit.FieldGrid(template!.Template);
        var file = ImageFile.Open(path);
        return file.Grid == grid.Grid && file.Volumes().Take(4).ToArray() is [var x, var y, var z]
            ? new(grid.Grid, grid.ToSpace, [.. x.Select((left, voxel) => new Vector3(-left, -y[voxel], z[voxel]))])
            : throw new InputException($"{path}: it is not the field that cvmp wrote there. Delete it.");
    }
}
