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

    /// <summary>Compares a run with those before it.</summary>
    /// <param name="store">Holds the magnitude's residuals.</param>
    /// <param name="name">What messages call the run.</param>
    public Diagnostic[] Add(VoxelStore store, string name)
    {
        int[] voxels = store.AnalysedVoxels();
        var slots = _earlier.Count == 0
            ? store.Sample()
            : Enumerable.Range(0, voxels.Length).Where(slot => _earlier[0].Residuals.ContainsKey(voxels[slot]));
        var own = slots.ToDictionary(
            slot => voxels[slot], slot => Array.ConvertAll(store.SeriesOf(slot, plane: 0), value => (double)value));
        string? twin = _earlier.Find(run => Correlation(run.Residuals, own) > LargestCorrelation).Name;
        _earlier.Add((name, own));
        return twin is null ? [] : [Diagnostic.EchoesGivenAsRuns(name, twin)];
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
