using CvMpFast.Data;

namespace CvMpFast.Glm;

/// <summary>
/// Finds runs that are one acquisition, such as its echoes, whatever their names say. Runs are combined as independent,
/// and those share the body's noise in every voxel.
/// </summary>
internal sealed class SharedNoise
{
    /// <summary>
    /// The median voxel's residuals correlate by less than this between true runs, where chance gives about 0.01.
    /// </summary>
    private const double LargestCorrelation = 0.1;

    private const int FewestVoxels = 100;

    private readonly List<(string Name, Dictionary<int, double[]> Residuals)> _earlier = [];

    /// <summary>Compares the magnitude's residuals, which the store holds, with those of earlier runs.</summary>
    public Diagnostic[] Add(VoxelStore store, string name)
    {
        int[] voxels = store.AnalysedVoxels();
        var storeIndices = _earlier.Count == 0
            ? store.Sample()
            : Enumerable.Range(0, voxels.Length).Where(i => _earlier[0].Residuals.ContainsKey(voxels[i]));
        var residuals = storeIndices.ToDictionary(
            i => voxels[i], i => Array.ConvertAll(store.SeriesOf(i, plane: 0), value => (double)value));
        string? sameAcquisition = _earlier.Find(run => Correlation(run.Residuals, residuals) > LargestCorrelation).Name;
        _earlier.Add((name, residuals));
        return sameAcquisition is null ? [] : [Diagnostic.EchoesGivenAsRuns(name, sameAcquisition)];
    }

    private static double Correlation(Dictionary<int, double[]> first, Dictionary<int, double[]> second)
    {
        double[] correlations = [.. first.Keys.Where(second.ContainsKey)
            .Select(voxel => (A: first[voxel], B: second[voxel]))
            .Where(pair => pair.A.Length == pair.B.Length)
            .Select(pair => Numbers.Dot(pair.A, pair.B)
                / Math.Sqrt((Numbers.Dot(pair.A, pair.A) * Numbers.Dot(pair.B, pair.B)) + double.Epsilon))];
        return correlations.Length < FewestVoxels ? 0 : Numbers.Median(correlations);
    }
}
