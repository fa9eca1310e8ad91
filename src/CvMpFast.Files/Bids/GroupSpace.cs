using System.Numerics.Tensors;
using CvMpFast.Data;
using CvMpFast.Files.Diagnostics;
using CvMpFast.Files.Formats;
using CvMpFast.Registration;
using CvMpFast.Runtime;

namespace CvMpFast.Files.Bids;

/// <summary>Brings a derivative's fits into one space. Each is registered at most once for all its contrasts.</summary>
internal sealed class GroupSpace(TemplateFile? template)
{
    /// <summary>The mean of this many subjects shows the anatomy well enough.</summary>
    private const int MostAveraged = 20;

    private readonly Dictionary<StoredFit, FitInGroup> _aligned = [];

    public List<FitInGroup> Align(List<StoredFit> fits, FitContext context, FitLog log)
    {
        if (template is null)
        {
            RequireOneSpace(fits, log);
        }

        // Another package's transforms are taken as they are, so they must all lead to one space.
        var given = fits.Where(fit => fit is { Space: not null, RegisteredTemplate: null })
            .Where(fit => FitAgreement.OwnSpaceOf(fit) is null).DistinctBy(fit => fit.Space);
        if (given.ToArray() is [var one, var other, ..])
        {
            throw new InputException($"{one.Name} is in the space {one.Space}, and {other.Name} in {other.Space}. "
                + "Fit all subjects again with one --space.");
        }

        var aligned = fits.ConvertAll(fit => _aligned[fit] = _aligned.GetValueOrDefault(fit) ?? Align(fit, context));
        var failed = aligned.Where(fit => !fit.IsSound).Select(fit => fit.Fit.Name);
        log.Add(failed.Select(FileDiagnostic.SubjectRegistrationFailed));
        return aligned;
    }

    /// <summary>The grid that most of the fits have, or the template's at their voxel size.</summary>
    public ImageSpace GridOf(List<FitInGroup> fits)
    {
        var ready = fits.FindAll(fit => fit.Alignment is null);
        if (ready.Count > 0)
        {
            return ready.GroupBy(fit => fit.Space.ToString()).MaxBy(alike => alike.Count())!.First().Space;
        }

        double size = Numbers.Median([.. fits.Select(fit => Math.Cbrt(fit.Space.VoxelVolume))]);
        return template!.SpaceOf(template.Template.AtVoxelSize(size));
    }

    /// <summary>The template, or else the mean of the subjects' baselines.</summary>
    public SpatialImage Anatomy(List<FitInGroup> fits, ImageSpace grid)
    {
        if (template is not null)
        {
            return template.Template.Image;
        }

        var sum = new float[grid.Grid.Voxels];
        foreach (float[] baseline in fits.Take(MostAveraged).Select(fit => fit.Anatomy(grid)))
        {
            TensorPrimitives.Divide(baseline, new SpatialImage(grid.Grid, baseline, grid.ToScanner).Bright, baseline);
            TensorPrimitives.Add(sum, baseline, sum);
        }

        return new(grid.Grid, sum, grid.ToScanner);
    }

    /// <summary>Fits that were not registered are taken as they are only if all lie on one grid.</summary>
    private static void RequireOneSpace(List<StoredFit> fits, FitLog log)
    {
        if (fits.Find(fit => FitAgreement.OwnSpaceOf(fit) is not null) is { } own)
        {
            throw new InputException($"{own.Name} is in the space of {FitAgreement.OwnSpaceOf(own)}, which is that "
                + "subject's own. Give --template to bring all into one space.");
        }

        if (fits.Find(fit => Target(fit) != Target(fits[0])) is { } other)
        {
            throw new InputException($"{fits[0].Name} is in {Target(fits[0])}, and {other.Name} is in {Target(other)}. "
                + "Give --template to bring all into one space.");
        }

        if (fits[0].Space is not null)
        {
            return;
        }

        var grids = fits.ConvertAll(fit => new FitInGroup(fit, "", null).Space);
        int unlike = grids.FindIndex(grid => !grid.Matches(grids[0]));
        if (unlike >= 0)
        {
            throw new InputException($"{fits[0].Name} and {fits[unlike].Name} are on unequal grids, each in its "
                + "scanner's space. Give --template to register them.");
        }

        log.Add(fits.All(fit => fit.Entities["space"] is not null) ? null : FileDiagnostic.SubjectsNotRegistered());

        static string Target(StoredFit fit) => fit.Space switch
        {
            null => "its own space",
            "template" => $"the space of {Path.GetFileName(fit.RegisteredTemplate)}",
            var name => $"the space {name}",
        };
    }

    /// <summary>A fit's own maps in the template's space serve, unless another template is asked for.</summary>
    private FitInGroup Align(StoredFit fit, FitContext context)
    {
        bool isThere = fit.Space is not null && FitAgreement.OwnSpaceOf(fit) is null && (template is null
            || fit.RegisteredTemplate is null
            || (fit.Space != "template" && fit.Space == template.Space)
            || Path.GetFileName(fit.RegisteredTemplate) == Path.GetFileName(template.Path));
        if (isThere || template is null)
        {
            return new(fit, isThere ? $"space-{fit.Space}_" : "", null);
        }

        var baseline = new HeadPoints(VolumeFile.Read(fit.Open(fit.Baseline)), template.Template.Scale);
        return new(fit, "", new Registrar(baseline, template.Template, isRigid: false, context).Run());
    }
}
