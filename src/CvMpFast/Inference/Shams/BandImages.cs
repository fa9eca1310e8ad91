using System.Runtime.CompilerServices;
using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Inference;

/// <summary>
/// Turns one component of a run's series into an image for each cosine of its <see cref="RunBand"/>. Each voxel is
/// cleared of the nuisance and divided by its standard deviation, so that a vessel does not drown its neighbours. The
/// task has no part in either step.
/// </summary>
/// <param name="store">The corrected series, which are left as they are.</param>
/// <param name="band">The band.</param>
/// <param name="isPhase">Which component.</param>
/// <param name="images">Gets the images.</param>
internal sealed class BandImages<T>(VoxelStore store, RunBand band, bool isPhase, ImageStack<T> images)
    where T : unmanaged, ILanes<T>
{
    /// <summary>Below this, a relative standard deviation is the rounding of a float.</summary>
    private const float LeastDeviation = 1e-6f;

    private readonly float[] _deviations = new float[store.Layout.StoreSize], _squares = new float[store.Layout.StoreSize];

    /// <summary>The median voxel's standard deviation, as a share of its level or in radians.</summary>
    public double TypicalDeviation => Numbers.Median([.. store.Sample().Select(slot => (double)_deviations[slot])]);

    /// <summary>The median voxel's sum of squares within the band, before any filter.</summary>
    public double TypicalSquares => Numbers.Median([.. store.Sample().Select(slot => (double)_squares[slot])]);

    /// <summary>
    /// Fills in a chunk's slots. The transform is delayed to its slice's times, so that all slices' coefficients stand
    /// for the same moments.
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    public void Fill(Chunk chunk, CosineTransform transform)
    {
        using var arena = new Arena();
        int scans = store.Scans;
        var projection = new BandProjection<T>(arena, band);
        LaneBuffer<T> series = arena.Take<T>(scans, zeroed: false), scratch = arena.Take<T>(scans, zeroed: false);
        var coefficients = arena.Take<T>(ImageStack<T>.Pad(band.Count));
        for (int vector = chunk.FirstVector<T>(); vector < chunk.EndVector<T>(); vector++)
        {
            store.CopyChanges(vector, isPhase, series, scratch);
            projection.Apply(series, transform, coefficients);
            T deviation = T.Max(T.Sqrt(LaneSeries.Dot(series, series, scans) / scans), LeastDeviation);
            LaneSeries.Scale(coefficients.Slice(0, band.Count), 1f / deviation);
            Lane.Vectors<T>(_deviations)[vector] = deviation;
            Lane.Vectors<T>(_squares)[vector] = LaneSeries.Dot(coefficients, coefficients, band.Count);
            images.Write(vector, coefficients);
        }
    }
}
