namespace CvMpFast;

/// <summary>The distance between neighbouring voxels along each axis of the grid, in millimetres.</summary>
/// <param name="X">Along the first axis.</param>
/// <param name="Y">Along the second axis.</param>
/// <param name="Z">Along the third axis.</param>
public readonly record struct VoxelSize(double X, double Y, double Z)
{
    /// <summary>Refuses sizes that no scanner has, for which a smoothing's kernel would have no end.</summary>
    internal void Check(string image)
    {
        if (!((double[])[X, Y, Z]).All(size => size is >= 1e-3 and <= 1e3))
        {
            throw new InputException(Invariant($"{image}: its voxels are {X:G3} x {Y:G3} x {Z:G3} mm, and the limits ")
                + "are 0.001 and 1000 mm. Mend the sizes or their unit in its header.");
        }
    }
}
