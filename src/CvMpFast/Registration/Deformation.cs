using System.Numerics;
using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Registration;

/// <summary>
/// One level of a nonlinear fit: its cells' side in a human head, in millimetres, and its steps. Each step's force is
/// smoothed by the first Gaussian and the whole field then by the second, which sets the stiffness. Both are standard
/// deviations in cells. The level ends early where the mean local correlation is <paramref name="Enough"/>.
/// </summary>
internal readonly record struct WarpLevel(
    double Cell, int Steps, double ForceWidth, double FieldWidth, double Enough = 1);

/// <summary>Vectors in millimetres on a grid in a space.</summary>
internal sealed record DisplacementField(Grid Grid, AffineMap ToSpace, Vector3[] Vectors)
{
    public Warp Warp => Warp.Of(Grid, ToSpace, Vectors);

    /// <summary>What a map adds to each point of an image's grid.</summary>
    public static DisplacementField Of(Func<Vector3, Vector3> map, SpatialImage grid) => new(
        grid.Grid,
        grid.ToSpace,
        [.. Enumerable.Range(0, grid.Grid.Voxels).Select(grid.CoordinateOf).Select(point => map(point) - point)]);
}

/// <summary>
/// The nonlinear part of a registration: a field u, so that the moving image at A(x + u(x)) looks like the fixed one
/// at x within a template's brain. It is fitted from coarse cells to fine ones. Each of the directions that it may
/// take is a unit vector.
/// </summary>
internal sealed record Deformation(Template Template, SpatialImage Fixed, SpatialImage Moving, AffineMap ToMoving)
{
    /// <summary>A T1 shows each large fold. The last level bends it only as far as it needs to match.</summary>
    public static WarpLevel[] OfAnatomy { get; } =
        [new(4, 30, 3, 0.6), new(2, 25, 5, 0.45), new(2, 20, 2, 0.5, Enough: 0.8)];

    /// <summary>A run shows little more than the brain's outline and its ventricles.</summary>
    public static WarpLevel[] OfRun { get; } = [new(4, 20, 4, 0.7), new(3, 30, 3.5, 0.65)];

    /// <summary>Enough to show which way a pose is off.</summary>
    public static WarpLevel[] OfPose { get; } = [new(3, 15, 3, 0.5)];

    /// <summary>Distortion is smooth but for a few places.</summary>
    public static WarpLevel[] OfDistortion { get; } = [new(3, 40, 4, 0.5)];

    /// <summary>
    /// So many millimetres of a human brain's dark rim are compared too. Below 0, its edge is left out.
    /// </summary>
    public double Rim { get; init; } = 6;

    /// <summary>
    /// The standard deviation by which the fixed image is blurred to look like a run, in millimetres.
    /// </summary>
    public double Blur { get; init; }

    public Vector3[] Directions { get; init; } = [Vector3.UnitX, Vector3.UnitY, Vector3.UnitZ];

    /// <summary>The map from the fixed image's space to the moving one's, and their mean local correlation.</summary>
    public (Warp ToMoving, double Correlation) Fit<T>(WarpLevel[] levels, FitContext context)
        where T : unmanaged, ILanes<T>
    {
        DisplacementField? field = null;
        double correlation = 0;
        foreach (var level in levels)
        {
            using var fit = new DeformationLevel<T>(this, level, field, context);
            correlation = fit.Improve();
            field = fit.Field;
        }

        return (field!.Warp.Then(Warp.Of(ToMoving)), correlation);
    }
}
