using CvMpFast.Data;
using CvMpFast.Files.Diagnostics;
using CvMpFast.Files.Group;

namespace CvMpFast.Files.Bids;

/// <summary>Checks that the fits of one group estimated the same thing.</summary>
internal static class FitAgreement
{
    /// <summary>Settings that change an estimate a little, or its error, but not its meaning.</summary>
    private static readonly string[] LesserSettings = ["high_pass", "noise", "confound_columns", "modulator", "model"];

    public static void Check(List<StoredFit> fits, string label, FitLog log)
    {
        if (Differing(fits, fit => fit.Weights(label)) is var (first, other))
        {
            throw new InputException($"The contrast {label} is defined as {first.Weights(label)} for {first.Name}, and "
                + $"as {other.Weights(label)} for {other.Name}. Fit all subjects again with one --contrast.");
        }

        if (Differing(fits, fit => fit.Setting("hrf")) is var (one, another))
        {
            throw new InputException($"The models differ: {one.Name} was fitted with --hrf {one.Setting("hrf")}, and "
                + $"{another.Name} with {another.Setting("hrf")}. Fit all subjects again with one.");
        }

        foreach (string key in LesserSettings)
        {
            if (Differing(fits, fit => fit.Setting(key)) is var (usual, odd))
            {
                log.Add(FileDiagnostic.SettingsDiffer(key.Replace('_', '-'), usual.Name, odd.Name));
            }
        }
    }

    /// <summary>
    /// The name of a fit's space if that is the subject's own, as when its T1 served as the template.
    /// </summary>
    public static string? OwnSpaceOf(StoredFit fit) => (fit.Space ?? fit.Entities["space"]) switch
    {
        var space when MapNames.IsOwnSpace(space) => space,
        _ => MapNames.SubjectIn(fit.RegisteredTemplate ?? "") == fit.Subject ? fit.RegisteredTemplate : null,
    };

    /// <summary>Two fits that differ in something. An earlier release may not have recorded it.</summary>
    private static (StoredFit, StoredFit)? Differing(List<StoredFit> fits, Func<StoredFit, string?> valueOf) =>
        fits.Where(fit => valueOf(fit) is not null).DistinctBy(valueOf).ToArray() is [var first, var other, ..]
            ? (first, other)
            : null;
}
