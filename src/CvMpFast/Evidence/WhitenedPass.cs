using CvMpFast.Design;
using CvMpFast.Scheduling;
using CvMpFast.Settings;
using CvMpFast.Simd;
using CvMpFast.Voxels;

namespace CvMpFast.Evidence;

/// <summary>The second pass over a run: each voxel's noise, its prewhitened fit, and the contrasts' estimates.</summary>
internal sealed class WhitenedPass<T> : IDisposable
    where T : unmanaged, ILanes<T>
{
    private readonly VoxelStore _store;
    private readonly RunDesign _design;
    private readonly PerDesign<LaneDesign> _lanes;
    private readonly FirstFit[] _fits;
    private readonly NeighbourPool _pool;
    private readonly Model _model;
    private readonly IReadOnlyList<Contrast> _contrasts;
    private readonly NoiseDesigns _noise;

    public WhitenedPass(
        VoxelStore store,
        RunDesign design,
        PerDesign<LaneDesign> lanes,
        FirstFit[] fits,
        NeighbourPool pool,
        ResolvedSettings settings,
        IReadOnlyList<Contrast> contrasts)
    {
        (_store, _design, _lanes, _fits, _pool) = (store, design, lanes, fits, pool);
        (_model, _contrasts) = (settings.Model, contrasts);
        _noise = new(design, settings.NoiseOrder);
        LagOne = new(store, fits.Length);
        Estimates = [.. contrasts.Select(contrast => design.Has(contrast) ? Array.ConvertAll(fits, Unwritten) : null)];

        Estimates Unwritten(FirstFit fit) =>
            Evidence.Estimates.Unwritten(store.Layout.Slots, design.Magnitude.DegreesOfFreedom);
    }

    /// <summary>For each contrast, each component's estimates, or null where the run lacks a condition.</summary>
    public Estimates[]?[] Estimates { get; }

    /// <summary>The noise's autocorrelation at lag 1, with a row for each component.</summary>
    public SlotRows LagOne { get; }

    public void Run(FitContext context)
    {
        var chunks = _store.Layout.Chunks;
        context.ForEach(chunks.Length * _fits.Length, item =>
        {
            var (chunk, component) = Math.DivRem(item, _fits.Length);
            Fit(chunks[chunk], component, context.Cancellation);
        }, isWholeStage: true);
    }

    public void Dispose() => _noise.Dispose();

    private void Fit(Chunk chunk, int component, CancellationToken cancellation)
    {
        using var arena = new Arena();
        var slice = _design.ForSlice(chunk.Slice);
        var (matrix, first, magnitudeDesign) = (slice[component], _fits[component], _lanes[slice.Magnitude]);
        var fit = new WhitenedFit<T>(arena, _lanes[matrix], _noise.Gram(matrix), _noise.Bias(component));
        var wanted = Enumerable.Range(0, _contrasts.Count).Where(c => Estimates[c] is not null)
            .Select(c => (matrix.OnBasis(_contrasts[c].OnColumns(matrix)), Estimates[c]![component])).ToArray();
        bool isAngle = component == 1 && _model == Model.MagnitudePhase;
        for (int vector = chunk.FirstVector<T>(); vector < chunk.EndVector<T>(); vector++)
        {
            cancellation.ThrowIfCancellationRequested();
            var correlations = fit.Noise.Correlations;
            for (int lag = 0; lag < correlations.Length; lag++)
            {
                _pool.Pool(first.Correlations[lag], vector * T.Count, correlations.Slice(lag, 1).Floats);
            }

            var residuals = component == 0 ? _store.Magnitude<T>(vector) : _store.Phase<T>(vector);
            if (isAngle)
            {
                fit.FitAngle(residuals, _fits[0], magnitudeDesign, vector);
            }
            else
            {
                fit.FitLinear(residuals);
            }

            LagOne.At<T>(component, vector) = fit.Noise.LagOne;
            T unit = isAngle ? 1f : _store.Level.As<T>()[vector];
            foreach (var (weights, target) in wanted)
            {
                var (effect, error) = fit.Contrast(weights, first, vector);
                Lane.Vectors<T>(target.Effect)[vector] = effect * unit;
                Lane.Vectors<T>(target.Error)[vector] = error * unit;
            }
        }
    }
}
