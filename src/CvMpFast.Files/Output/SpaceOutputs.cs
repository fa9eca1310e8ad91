using System.Text.Json.Nodes;
using CvMpFast.Files.Formats;
using CvMpFast.Files.Subject;
using CvMpFast.Registration;
using static CvMpFast.Files.Formats.Json;

namespace CvMpFast.Files.Output;

/// <summary>What a fit writes of its registrations: the maps in each space, the transforms, and their record.</summary>
internal static class SpaceOutputs
{
    /// <summary>A study keeps the T1's own transforms beside the subject's anatomy, and not with each fit.</summary>
    public static IEnumerable<OutputFile> Of(SubjectFit fit, List<MapFile> maps, bool includesT1)
    {
        // ANTs may place the run by another form of its header than we do.
        var toItk = fit.Space.ToItk;
        foreach (var (name, common, space, resampler) in fit.Spaces)
        {
            var moved = maps.Select(map => new OutputFile(
                $"space-{name}_{map.Name}", file => map.Write(file, space, resampler.Value)));
            var toRun = common.ToImage.Then(Warp.Of(toItk));
            var transforms = common.Kind == RegistrationKind.Given ? [] : Transforms(
                $"from-boldref_to-{name}",
                common.Alignment with { ToTemplate = common.Alignment.ToTemplate * toItk.Inverse() },
                common.HasField ? () => DisplacementField.Of(toRun.Forward, common.Target) : null,
                space);
            foreach (var file in transforms.Concat(moved))
            {
                yield return file;
            }
        }

        if (fit.Result.Spaces.InAnatomy?.Template is { } anatomy)
        {
            yield return new("space-T1w_desc-brain_mask.nii.gz", file =>
                NiftiWriter.WriteMask(file, anatomy.Image, anatomy.Brain));
        }

        foreach (var file in includesT1 ? OfAnatomy(fit.SpaceFiles) : [])
        {
            yield return file;
        }
    }

    public static OutputFile[] OfAnatomy(SpaceFiles files)
    {
        if (files is not { Template: { } template, Anatomy.Anatomy.Fit: var (alignment, field, _) })
        {
            return [];
        }

        var space = template.SpaceOf(AnatomyFit.FieldGrid(template.Template));
        return Transforms($"from-T1w_to-{template.Space}", alignment, field is null ? null : () => field, space);
    }

    public static JsonObject? Record(SubjectFit fit) => fit.Result.Spaces.InTemplate is not { } common ? null : Map(
    [
        ("space", fit.SpaceFiles.Template!.Space),
        ("template", Path.GetFullPath(fit.SpaceFiles.Template.Path)),
        ("reference", fit.SpaceFiles.Given?.Reference),
        ("transforms", fit.SpaceFiles.Given is { } given ? List(given.Transforms) : null),
        .. Step(common),
    ]);

    public static JsonObject? AnatomyRecord(SubjectFit fit) => fit.Result.Spaces.InAnatomy is not { } run ? null : Map(
    [
        ("image", Path.GetFullPath(fit.SpaceFiles.Anatomy!.Path)),
        ("run", Map(Step(run))),
        ("template", fit.Result.Spaces.AnatomyInTemplate is { } own ? Map(Step(own)) : null),
    ]);

    public static JsonArray Matrix(Alignment alignment) => List(Enumerable.Range(0, 3).Select(row =>
        List(Enumerable.Range(0, 4).Select(column => (object)alignment.ToTemplate[row, column]))));

    private static (string, object?)[] Step(CommonSpace space) =>
    [
        ("kind", space.Kind switch
        {
            RegistrationKind.ThroughAnatomy when !space.HasField => "affine through T1w",
            RegistrationKind.ThroughAnatomy => "nonlinear through T1w",
            RegistrationKind.RigidWithShift => "rigid with shift",
            var other => other.ToString().ToLowerInvariant(),
        }),
        ("matrix", Matrix(space.Alignment)),
        ("overlap", space.Alignment.Overlap),
        ("detail", space.Alignment.Detail),
        ("local_correlation", space.Correlation),
        ("sound", space.IsSound),
    ];

    /// <summary>The affine part as text, and any whole transform as a field.</summary>
    private static OutputFile[] Transforms(
        string name, Alignment alignment, Func<DisplacementField>? field, ImageSpace space)
    {
        string stem = $"{name}_mode-image_xfm";
        var text = new OutputFile($"{stem}.txt", () => ItkTransforms.Text(alignment.ToTemplate.Inverse()));
        return field is null
            ? [text]
            : [new($"{stem}.nii.gz", file => NiftiWriter.WriteField(file, field().Vectors, space)), text];
    }
}
