using System.Numerics;

namespace CvMpFast.Data;

/// <summary>
/// Where a fit's voxels are: the grid that all its runs, echoes, masks and maps share, the voxels' size, the axis
/// along which the slices are stacked, and each run's pose on that grid. No stage asks an image for these.
/// </summary>
internal sealed class FitGeometry
{
    /// <summary>In millimetres: a usual voxel in a human head, and that head's length.</summary>
    public const double HumanVoxel = 3, HumanHead = 150;

    private readonly Dictionary<int, Pose> _runPoses = [];

    /// <summary>An image that is one voxel thick along x or y is one slice across that axis.</summary>
    public FitGeometry(Grid grid, VoxelSize? voxelSize = null, int sliceAxis = 2)
    {
        Grid = grid;
        VoxelSize = voxelSize;
        SliceAxis = grid[sliceAxis] == 1 ? sliceAxis
            : grid.X == 1 && grid.Y > 1 ? 0
            : grid.Y == 1 && grid.X > 1 ? 1
            : sliceAxis;
    }

    public Grid Grid { get; }

    /// <summary>Null for arrays that came without one.</summary>
    public VoxelSize? VoxelSize { get; }

    /// <summary>Millimetres between voxels along each axis. Voxels of unknown size are cubes of 1 mm.</summary>
    public double[] Spacing => VoxelSize is { } size ? [size.X, size.Y, size.Z] : [1, 1, 1];

    /// <summary>
    /// The head's size as a share of a human's, judged by the field of view and by the voxels, whichever is larger.
    /// Limits that are known in millimetres for people shrink with it.
    /// </summary>
    public double HeadScale
    {
        get
        {
            double voxel = Spacing.Where((_, axis) => Grid[axis] > 1).DefaultIfEmpty(1).Min();
            double view = Spacing.Select((size, axis) => size * Grid[axis]).Max();
            return VoxelSize is null ? 1 : Math.Min(Math.Max(view / HumanHead, voxel / HumanVoxel), 1);
        }
    }

    public int SliceAxis { get; }

    /// <summary>The direction of B0 along the grid's axes, if a header tells it.</summary>
    public Vector3? KnownFieldDirection { get; init; }

    /// <summary>Without a header, the slices are taken to be axial.</summary>
    public Vector3 FieldDirection => KnownFieldDirection ?? Vector3.Zero.WithElement(SliceAxis, 1);

    /// <summary>The first of the two axes within a slice.</summary>
    public int AcrossAxis => SliceAxis == 0 ? 1 : 0;

    /// <summary>The second of them.</summary>
    public int DownAxis => SliceAxis == 2 ? 1 : 2;

    public int Slices => Grid[SliceAxis];

    /// <summary>
    /// Where the head lies in a run's reference scan, against the first run's. It is no move at all until motion
    /// correction has measured one.
    /// </summary>
    public Pose RunPose(int run) => _runPoses.GetValueOrDefault(run);

    public bool HasRunPose(int run) => _runPoses.ContainsKey(run);

    /// <summary>Records a run's pose. It is measured once, and all its echoes share it.</summary>
    public void SetRunPose(int run, Pose pose) => _runPoses.Add(run, pose);

    public int SliceOf(int voxel) => voxel / Grid.Stride(SliceAxis) % Slices;

    public (int Across, int Down) InSlice(int voxel)
    {
        var (x, y, z) = Grid.PositionOf(voxel);
        return SliceAxis switch { 0 => (y, z), 1 => (x, z), _ => (x, y) };
    }
}
