using System.Numerics;
using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Registration;

/// <summary>Another package's registration: the run's image that it used, and the warp from the template.</summary>
internal sealed record GivenRegistration(Template Reference, Warp ToReference);

/// <summary>A fit's affine from voxel indices to the scanner's millimetres, and its template and atlas.</summary>
internal sealed record SpaceRequest(AffineMap ToScanner)
{
    public Template? Template { get; init; }

    public GivenRegistration? Given { get; init; }

    /// <summary>Labels in the template's space if there is one, and else in the scanner's.</summary>
    public SpatialImage? Atlas { get; init; }
}

internal sealed class CommonSpace
{
    /// <summary>No head lies this far rotated in a scanner, so the header's axes are wrong.</summary>
    private const double WrongHeaderDegrees = 60;

    /// <summary>Registers a mean image, or aligns it to the reference of a registration that is given.</summary>
    public CommonSpace(SpatialImage mean, Template template, GivenRegistration? given, FitContext context)
    {
        Mean = mean;
        Template = template;
        IsGiven = given is not null;
        Alignment = new Registrar(mean, given?.Reference ?? template, isRigid: IsGiven, context).Run();
        var toRun = Warp.Of(Alignment.ToTemplate.Inverse());
        ToRun = given?.ToReference.Then(toRun) ?? toRun;
    }

    public SpatialImage Mean { get; }

    public Template Template { get; }

    /// <summary>Whether <see cref="Alignment"/> leads only to another package's reference.</summary>
    public bool IsGiven { get; }

    public Alignment Alignment { get; }

    /// <summary>From the template's millimetres to the scanner's.</summary>
    public Warp ToRun { get; }

    /// <summary>The template on the grid that the maps get.</summary>
    public SpatialImage Target => field ??= Template.AtVoxelSize(Math.Cbrt(Math.Abs(Mean.ToSpace.Determinant)));

    public Diagnostic Diagnose(string name) =>
        !Alignment.IsSound ? Diagnostic.RegistrationFailed(name, Alignment.Overlap, Alignment.Detail)
        : Alignment.Degrees > WrongHeaderDegrees ? Diagnostic.HeaderAxesOverruled(name, Alignment.Degrees)
        : Diagnostic.Registered(name, Alignment.Overlap, Alignment.Detail, IsGiven);

    /// <summary>Where a voxel of the run is in the template.</summary>
    public Vector3 CoordinateOf(int voxel) => ToRun.Backward(Mean.CoordinateOf(voxel));

    public MapResampler Resample(VoxelMask mask, SpatialImage target)
    {
        var toIndices = Mean.ToSpace.Inverse();
        var size = new VoxelSize(target.Spacing(0), target.Spacing(1), target.Spacing(2));
        return new(mask, new(target.Grid, size), voxel => toIndices.Apply(ToRun.Forward(target.CoordinateOf(voxel))));
    }
}
