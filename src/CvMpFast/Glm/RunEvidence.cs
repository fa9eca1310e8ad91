namespace CvMpFast.Glm;

/// <summary>
/// All that is kept of a run once its series are fitted, by store index. A contrast has a result for each component, or
/// null if the run lacks it.
/// </summary>
internal sealed record RunEvidence(
    RunDesign Design, int[] Voxels, ContrastResult[]?[] Contrasts, BaselineMaps Baselines, RunChecks Checks)
{
    public List<StoredEstimate> Estimates { get; init; } = [];

    /// <summary>Each voxel's store index, or −1, from the voxel at each store index.</summary>
    public static int[] StoreIndices(int[] voxels, Grid grid)
    {
        var storeIndices = new int[grid.Voxels];
        Array.Fill(storeIndices, -1);
        foreach (var (storeIndex, voxel) in voxels.Index().Where(entry => entry.Item >= 0))
        {
            storeIndices[voxel] = storeIndex;
        }

        return storeIndices;
    }
}
