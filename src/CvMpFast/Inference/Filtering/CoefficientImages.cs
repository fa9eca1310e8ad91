using System.Runtime.CompilerServices;
using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Inference;

/// <summary>
/// Turns one component of a run's series into an image for each cosine of its <see cref="CosineBasis"/>. Each voxel is
/// cleared of the nuisance and divided by its standard deviation, so that a vessel does not drown its neighbours. The
/// task has no part in either step, and the store is left as it is.
/// </summary>
internal sealed class CoefficientImages<T>(VoxelStore store, CosineBasis basis, bool isPhase, ImageStack images)
    where T : unmanaged, ILanes<T>
{
    /// <summary>Below this, a relative standard deviation is the rounding of a float.</summary>
    private const float LeastDeviation = 1e-6f;

    private readonly float[] _deviations = new float[store.Layout.StoreSize];
    private readonly float[] _sumsOfSquares = new float[store.Layout.StoreSize];

    public TypicalNoise TypicalNoise => new(Median(_deviations), Median(_sumsOfSquares));

    /// <summary>
    /// Fills in a chunk's voxels. The transform is delayed to its slice's times, so that all slices' coefficients stand
    /// for the same moments.
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    public void Fill(Chunk chunk, CosineTransform transform)
    {
        using var arena = new Arena();
        int scans = store.Scans, first = chunk.FirstVector<T>(), vectors = chunk.EndVector<T>() - first;
        var projection = new CosineProjection<T>(arena, basis);
        LaneBuffer<T> series = arena.Take<T>(scans, zeroed: false), scratch = arena.Take<T>(scans, zeroed: false);
        var coefficients = arena.Take<T>(basis.Count, zeroed: false);
        var byImage = arena.Take<T>((long)basis.Count * vectors, zeroed: false);
        for (int vector = first; vector < first + vectors; vector++)
        {
            store.CopyChanges(vector, isPhase, series, scratch);
            projection.Apply(series, transform, coefficients);
            T deviation = T.Max(T.Sqrt(LaneSeries.Dot(series, series, scans) / scans), LeastDeviation);
            LaneSeries.Scale(coefficients, 1f / deviation);
            Lane.Vectors<T>(_deviations)[vector] = deviation;
            Lane.Vectors<T>(_sumsOfSquares)[vector] = LaneSeries.Dot(coefficients, coefficients, basis.Count);
            for (nint k = 0; k < coefficients.Length; k++)
            {
                byImage[(k * vectors) + vector - first] = coefficients[k];
            }
        }

        for (int k = 0; k < basis.Count; k++)
        {
            images.Write(k, chunk.FirstIndex, byImage.Row(k, vectors).Floats);
        }
    }

    private double Median(float[] values) => Numbers.Median([.. store.Sample().Select(index => (double)values[index])]);
}

/// <summary>A run's median voxel before any spatial filter. It sets the run's weight among the runs.</summary>
/// <param name="Deviation">Its standard deviation, as a share of its mean magnitude or in radians.</param>
/// <param name="SumOfSquares">That of its coefficients, once it is standardised.</param>
internal readonly record struct TypicalNoise(double Deviation, double SumOfSquares);
