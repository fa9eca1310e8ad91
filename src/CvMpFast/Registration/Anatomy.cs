using System.Numerics;
using System.Numerics.Tensors;
using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Registration;

/// <summary>
/// A T1's registration to a template, as a study keeps it. The field is the whole map from the template to the T1, and
/// is null if that is affine.
/// </summary>
internal sealed record AnatomyFit(Alignment Alignment, DisplacementField? Field, double Correlation)
{
    /// <summary>The side of the field's voxels in a human head, in millimetres.</summary>
    private const double FieldVoxel = 2;

    public static SpatialImage FieldGrid(Template template) => template.AtVoxelSize(FieldVoxel * template.Scale);

    /// <summary>Beyond the field's grid, it is the affine map.</summary>
    public Warp ToImage()
    {
        var affine = Warp.Of(Alignment.ToTemplate.Inverse());
        if (Field is null)
        {
            return affine;
        }

        var grid = new SpatialImage(Field.Grid, [], Field.ToSpace);
        var rest = new Vector3[Field.Vectors.Length];
        for (int voxel = 0; voxel < rest.Length; voxel++)
        {
            var point = grid.CoordinateOf(voxel);
            rest[voxel] = Alignment.ToTemplate.Apply(point + Field.Vectors[voxel]) - point;
        }

        return Warp.Of(Field.Grid, Field.ToSpace, rest).Then(affine);
    }
}

/// <summary>
/// A subject's T1-weighted image, from which the coil's gain is taken and in which the brain is found, by registering
/// it to a template if there is one. That is done once, however many fits use it.
/// </summary>
internal sealed class Anatomy(string name, Func<SpatialImage> read)
{
    /// <summary>The side of the cells on which a coil's gain is found, in millimetres in a human head.</summary>
    public const double GainCell = 6;

    /// <summary>That of the voxels that are registered.</summary>
    private const double Voxel = 2;

    /// <summary>Beyond so many millimetres from the brain, a T1 can have bright marrow.</summary>
    private const double SkullRim = 4;

    /// <summary>The room that is kept around the brain, which holds the scalp.</summary>
    private const double Room = 20;

    /// <summary>Real heads reach a local correlation of about 0.8 with a field, and over 0.5 without.</summary>
    private const double LeastCorrelation = 0.6, LeastAffineCorrelation = 0.35;

    private (Template Reference, CommonSpace? InTemplate)? _prepared;

    public string Name => name;

    /// <summary>An earlier fit of this T1 to this template, or else the one that was made here.</summary>
    public AnatomyFit? Fit { get; set; }

    /// <summary>The even T1 around its brain, as a template for the runs, and its own registration.</summary>
    public (Template Reference, CommonSpace? InTemplate) Prepare<T>(Template? template, bool warps, FitContext context)
        where T : unmanaged, ILanes<T>
    {
        if (_prepared is { } done)
        {
            return done;
        }

        // Planes of zeros, as a crop may leave, are beyond the scan's view too.
        var image = read().WithoutBlankFaces();
        double scale = (template ?? Template.Of(image))?.Scale ?? 1;
        var coarse = image.Shrunk(image.BoxFor(Voxel * scale));
        var even = CoilGain.Removed(coarse, GainCell * scale);
        var head = Template.OfHead(even) ?? throw new InputException($"{name}: it has no value above 0.");
        CommonSpace? inTemplate = null;
        if (template is not null)
        {
            Fit ??= Register<T>(head, template, warps, context);
            double least = warps ? LeastCorrelation : LeastAffineCorrelation;
            var kind = Fit.Field is null ? RegistrationKind.Affine : RegistrationKind.Nonlinear;
            inTemplate = new(kind, even, template, Fit.Alignment, Fit.ToImage())
            {
                Correlation = Fit.Correlation,
                IsSound = Fit.Alignment.IsSound && Fit.Correlation >= least,
            };
        }

        var brain = inTemplate?.IsSound == true ? inTemplate.Bring(template!.Brain, head.Brain, context) : head.Brain;
        var around = image.Cropped(brain, Room * scale);
        var reference = Template.Of(CoilGain.Removed(around, GainCell * scale, brain), brain);
        return (_prepared = (reference ?? head, inTemplate)).Value;
    }

    /// <summary>
    /// The face and the neck have no match in a template. So the roles are exchanged for the affine part: the points
    /// are those of the template's brain, and the classes of tissue are the T1's.
    /// </summary>
    private static AnatomyFit Register<T>(Template head, Template template, bool warps, FitContext context)
        where T : unmanaged, ILanes<T>
    {
        var points = new HeadPoints(template.Image, template.Scale, template.Brain);
        var reverse = new Registrar(points, head, isRigid: false, context).Run();

        // With the brain about known, fat no longer misleads the gain. It must not outshine the white matter either.
        const float Brightest = 1.2f;
        var (grid, shares, toTemplate) = template.Brain;
        var brain = new SpatialImage(grid, shares, reverse.ToTemplate * toTemplate);
        var even = CoilGain.Removed(head.Image, GainCell * template.Scale, brain);
        TensorPrimitives.Min(even.Values, Brightest, even.Values);
        var deformation = new Deformation(template, template.Image, even, reverse.ToTemplate) { Rim = SkullRim };
        var levels = warps ? Deformation.OfAnatomy : [Deformation.OfAnatomy[0] with { Steps = 0 }];
        var (toImage, correlation) = deformation.Fit<T>(levels, context);
        var field = warps ? DisplacementField.Of(toImage.Forward, AnatomyFit.FieldGrid(template)) : null;
        return new(reverse with { ToTemplate = reverse.ToTemplate.Inverse() }, field, correlation);
    }
}
