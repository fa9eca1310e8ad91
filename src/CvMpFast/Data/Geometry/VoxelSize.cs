namespace CvMpFast;

/// <summary>The distance between neighbouring voxels along each axis of the grid, in millimetres.</summary>
/// <param name="X">Along the first axis.</param>
/// <param name="Y">Along the second axis.</param>
/// <param name="Z">Along the third axis.</param>
public readonly record struct VoxelSize(double X, double Y, double Z);
