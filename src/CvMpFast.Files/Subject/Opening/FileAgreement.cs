using System.Globalization;
using CvMpFast.Data;
using CvMpFast.Files.Diagnostics;
using CvMpFast.Files.Formats;

namespace CvMpFast.Files.Subject;

/// <summary>Warns where the names, sidecars and headers of a run's files show that they do not go together.</summary>
internal static class FileAgreement
{
    /// <summary>The parts of a run are stamped within moments of each other, and runs minutes apart.</summary>
    private static readonly TimeSpan LongestGap = TimeSpan.FromSeconds(30);

    private static readonly string[] RunEntities = ["sub", "ses", "task", "run"];

    public static void Check(RunFiles files, List<RunPart> parts, FitLog log)
    {
        foreach (var (image, sidecar) in parts)
        {
            CheckKind(files, image, sidecar, log);
        }

        if (parts is [var first, var second])
        {
            CompareNames(first.Image.Name, second.Image.Name, [.. RunEntities, "acq", "dir", "echo"], log);
            CompareSidecars(first, second, log);
        }

        // Runs often share one design, so the events may well carry another's name.
        if (parts.Count > 0 && files.Confounds is { } confounds)
        {
            CompareNames(parts[0].Image.Name, confounds, RunEntities, log);
        }
    }

    private static void CheckKind(RunFiles files, ImageFile image, Sidecar sidecar, FitLog log)
    {
        if (image.Format is { IsComplex: true, Intercept: not 0 })
        {
            log.Add(FileDiagnostic.ComplexIntercept(image.Name, image.Format.Intercept));
        }

        // A sidecar that several parts inherit cannot speak for one of them.
        bool isUnshared = sidecar.Source("ImageType") is { } path && InputFile.Stem(path) == InputFile.Stem(image.Name);
        string[] kinds = isUnshared ? sidecar.Texts("ImageType") : [];
        bool isPhase = kinds.Any(kind => kind is "P" or "PHASE");
        bool isMagnitude = kinds.Any(kind => kind is "M" or "MAGNITUDE");
        if (isPhase != isMagnitude && image.Name == (isPhase ? files.Magnitude : files.Phase))
        {
            log.Add(FileDiagnostic.ImageTypeDisagrees(image.Name, isGivenAsPhase: isMagnitude));
        }
    }

    private static void CompareNames(string path, string otherPath, string[] keys, FitLog log)
    {
        BidsName name = new(path), other = new(otherPath);
        var inBoth = keys.Intersect(name.Keys).Intersect(other.Keys);
        if (inBoth.FirstOrDefault(key => !name.Agrees(other, key)) is { } key)
        {
            log.Add(FileDiagnostic.NamesDisagree(key, (path, name[key]!), (otherPath, other[key]!)));
        }
    }

    private static void CompareSidecars(RunPart first, RunPart second, FitLog log)
    {
        if (first.Sidecar.EchoTime is { } one && second.Sidecar.EchoTime is { } other
            && !Sidecar.IsSameTime(one, other))
        {
            log.Add(FileDiagnostic.EchoTimesDisagree(first.Image.Name, second.Image.Name, one, other));
        }

        if (Clock(first.Sidecar) is { } start && Clock(second.Sidecar) is { } otherStart
            && (start - otherStart).Duration() > LongestGap)
        {
            string firstTime = first.Sidecar.Text("AcquisitionTime")!;
            string secondTime = second.Sidecar.Text("AcquisitionTime")!;
            log.Add(FileDiagnostic.AcquisitionTimesDisagree(
                first.Image.Name, second.Image.Name, firstTime, secondTime));
        }
    }

    private static TimeSpan? Clock(Sidecar sidecar) =>
        TimeSpan.TryParse(sidecar.Text("AcquisitionTime"), CultureInfo.InvariantCulture, out var time) ? time : null;
}
