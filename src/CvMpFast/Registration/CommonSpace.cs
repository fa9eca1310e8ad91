using System.Numerics;
using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Registration;

/// <summary>How an image was registered.</summary>
internal enum RegistrationKind
{
    Affine,

    /// <summary>An affine map and a smooth field.</summary>
    Nonlinear,

    /// <summary>A run to its T1: rigid, with or without a shift for the distortion.</summary>
    Rigid,
    RigidWithShift,

    /// <summary>A run to a template by way of its T1.</summary>
    ThroughAnatomy,

    /// <summary>Rigid to another package's reference, and on by its transforms.</summary>
    Given,
}

/// <summary>
/// An image that is registered to a template, which may be the subject's T1. <paramref name="ToImage"/> leads from the
/// template's millimetres to the image's. <paramref name="Alignment"/> is the affine part, and under
/// <see cref="RegistrationKind.Given"/> leads only to the reference.
/// </summary>
internal sealed record CommonSpace(
    RegistrationKind Kind, SpatialImage Image, Template Template, Alignment Alignment, Warp ToImage)
{
    /// <summary>The mean local correlation of the two at the end, where that was measured.</summary>
    public double? Correlation { get; init; }

    public bool IsSound { get; init; } = Alignment.IsSound;

    /// <summary>Whether the affine part is not all of it.</summary>
    public bool HasField { get; init; } = Kind is RegistrationKind.Nonlinear or RegistrationKind.RigidWithShift;

    /// <summary>The template on the grid that the maps get.</summary>
    public SpatialImage Target => field ??= Template.AtVoxelSize(Math.Cbrt(Math.Abs(Image.ToSpace.Determinant)));

    /// <summary>Where a voxel of the image is in the template.</summary>
    public Vector3 CoordinateOf(int voxel) => ToImage.Backward(Image.CoordinateOf(voxel));

    /// <summary>Where a point of the template is in the image's voxel indices.</summary>
    public Vector3 IndicesOf(Vector3 coordinate) => Image.ToIndices.Apply(ToImage.Forward(coordinate));

    /// <summary>An image in the template's space on another grid in this image's, by trilinear interpolation.</summary>
    public SpatialImage Bring(SpatialImage source, SpatialImage grid, FitContext context)
    {
        var values = new float[grid.Grid.Voxels];
        int plane = grid.Grid.X * grid.Grid.Y;
        context.ForEach(grid.Grid.Z, z =>
        {
            for (int voxel = z * plane; voxel < (z + 1) * plane; voxel++)
            {
                values[voxel] = source.Linear(ToImage.Backward(grid.CoordinateOf(voxel)));
            }
        });
        return grid with { Values = values };
    }

    public MapResampler Resample(VoxelMask mask)
    {
        var target = Target;
        var size = new VoxelSize(target.Spacing(0), target.Spacing(1), target.Spacing(2));
        return new(mask, new(target.Grid, size), voxel => IndicesOf(target.CoordinateOf(voxel)));
    }
}
