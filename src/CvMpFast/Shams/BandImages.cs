using System.Runtime.CompilerServices;
using CvMpFast.Simd;
using CvMpFast.Voxels;

namespace CvMpFast.Shams;

/// <summary>
/// Turns one component of a run's series into an image for each cosine of its <see cref="RunBand"/>. Each voxel is
/// cleared of the nuisance and divided by its standard deviation, so that a vessel does not drown its neighbours. The
/// task has no part in either step.
/// </summary>
internal sealed class BandImages<T>
    where T : unmanaged, ILanes<T>
{
    /// <summary>Below this, a relative standard deviation is the rounding of a float.</summary>
    private const float LeastDeviation = 1e-6f;

    private readonly VoxelStore _store;
    private readonly bool _isPhase;
    private readonly LaneMatrix _project, _expand;
    private readonly LaneBuffer<float> _images, _deviations;
    private readonly int _imageLength;

    /// <param name="arena">Holds the images.</param>
    /// <param name="store">The corrected series, which are left as they are.</param>
    /// <param name="band">The band.</param>
    /// <param name="isPhase">Which component.</param>
    /// <param name="leastLength">An image gets room for this many values, if that is more than the slots.</param>
    public BandImages(Arena arena, VoxelStore store, RunBand band, bool isPhase, int leastLength)
    {
        _store = store;
        _isPhase = isPhase;
        Band = band;
        _project = new(arena, band.Nuisance.Count, store.Scans, (j, t) => band.Nuisance[j][t]);
        _expand = new(arena, store.Scans, band.Nuisance.Count, (t, j) => band.Nuisance[j][t]);
        _imageLength = Math.Max(store.Layout.Slots, leastLength);
        _images = arena.Take<float>((long)band.Count * _imageLength, zeroed: false);
        _deviations = arena.Take<float>(store.Layout.Slots);
    }

    public RunBand Band { get; }

    /// <summary>All images, one after another.</summary>
    public FloatRows Rows => new(_images, _imageLength);

    /// <summary>The median voxel's standard deviation, as a share of its level or in radians.</summary>
    public double TypicalDeviation => Numbers.Median([.. _store.Sample().Select(slot => (double)_deviations[slot])]);

    /// <summary>The median voxel's sum of squares within the band, before any filter.</summary>
    public double TypicalSquares => Numbers.Median([.. _store.Sample().Select(slot =>
        Enumerable.Range(0, Band.Count).Sum(k => Math.Pow(this[k][slot], 2)))]);

    /// <summary>The coefficient of one cosine in each slot.</summary>
    public LaneBuffer<float> this[int k] => _images.Row(k, _imageLength);

    /// <summary>Fills in a chunk's slots, given the <see cref="RunBand.DelayedTransform"/> of its slice.</summary>
    [MethodImpl(Kernel.Hot)]
    public void Fill(Chunk chunk, LaneMatrix transform)
    {
        using var arena = new Arena();
        int scans = _store.Scans;
        LaneBuffer<T> series = arena.Take<T>(scans), fitted = arena.Take<T>(LaneMatrix.Pad(scans));
        var coefficients = arena.Take<T>(LaneMatrix.Pad(Math.Max(Band.Count, _project.Outputs)));
        for (int vector = chunk.FirstVector<T>(); vector < chunk.EndVector<T>(); vector++)
        {
            _store.CopyChanges(vector, _isPhase, series, scratch: fitted);
            _project.Multiply(series, coefficients);
            _expand.Multiply(coefficients, fitted);
            LaneSeries.AddScaled(series, fitted, -1f, scans);
            T deviation = T.Max(T.Sqrt(LaneSeries.Dot(series, series, scans) / scans), LeastDeviation);
            _deviations.As<T>()[vector] = deviation;
            transform.Multiply(series, coefficients);
            T scale = 1f / deviation;
            for (int k = 0; k < Band.Count; k++)
            {
                this[k].As<T>()[vector] = coefficients[k] * scale;
            }
        }
    }
}
