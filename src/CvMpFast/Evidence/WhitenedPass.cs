using CvMpFast.Evidence.Fit;
using CvMpFast.Evidence.Noise;
using CvMpFast.Scheduling;
using CvMpFast.Settings;
using CvMpFast.Simd;
using CvMpFast.Voxels;

namespace CvMpFast.Evidence;

/// <summary>
/// The second pass over a run: each voxel's noise, its prewhitened fit, the contrasts and their shams.
/// </summary>
internal sealed class WhitenedPass<T> : IDisposable
    where T : unmanaged, ILanes<T>
{
    /// <summary>Making a slice's shams ready costs as much as scoring half a chunk, so this many share it.</summary>
    private const int ChunksWithShams = 10;

    private readonly FirstPass<T> _first;
    private readonly VoxelStore _store;
    private readonly Model _model;
    private readonly Arena _arena = new();
    private readonly ResidualBias[] _biases;
    private readonly PerDesign<LaneMatrix> _grams;

    public WhitenedPass(FirstPass<T> first, ResolvedSettings settings)
    {
        _first = first;
        _store = first.Store;
        _model = settings.Model;
        var noise = new NoiseDesigns(first.Design, first.Fits[0].Lags);
        NoiseOrder = settings.IsNoiseAutomatic ? ChooseOrder(noise) : settings.NoiseOrder;
        _biases = [.. first.Fits.Select((_, component) => noise.Bias(_arena, component, NoiseOrder))];
        _grams = new((arena, matrix) => noise.Gram(arena, matrix, NoiseOrder));
        Typical = [.. first.Fits.Zip(_biases, (fit, bias) =>
            new TypicalNoise<T>(_store, fit.Correlations, first.Pool, bias))];
        LagOne = new(_store, first.Fits.Length);
    }

    public int NoiseOrder { get; }

    /// <summary>Each component's typical noise.</summary>
    public TypicalNoise<T>[] Typical { get; }

    /// <summary>The noise's autocorrelation at lag 1, with a row for each component.</summary>
    public SlotRows LagOne { get; }

    /// <param name="targets">For each component, the contrasts that this run has.</param>
    /// <param name="link">How the run stands to the first run, unless it is the first.</param>
    /// <param name="context">The workers.</param>
    public void Run(ContrastTarget[][] targets, RunLink? link, FitContext context)
    {
        var slabs = Slabs(targets[0] is [{ Shams: not null }, ..] ? ChunksWithShams : 1);
        context.ForEach(slabs.Count * targets.Length, item =>
        {
            var (slab, component) = Math.DivRem(item, targets.Length);
            Fit(slabs[slab], component, targets[component], link, context.Cancellation);
        }, isWholeStage: true);
    }

    public void Dispose()
    {
        _grams.Dispose();
        _arena.Dispose();
    }

    /// <summary>The highest order that either component needs.</summary>
    private int ChooseOrder(NoiseDesigns noise) => _first.Fits.Index().Max(fit =>
    {
        var bias = noise.Bias(_arena, fit.Index, fit.Item.Lags);
        int freedom = _first.Design.Whole[fit.Index].DegreesOfFreedom;
        return Noise.NoiseOrder.Choose<T>(_store, fit.Item.Correlations, _first.Pool, bias, freedom);
    });

    /// <summary>
    /// Consecutive chunks of one slice, joined. The largest come first, so that the workers end together.
    /// </summary>
    private List<Chunk> Slabs(int chunksEach) =>
    [
        .. _store.Layout.SliceChunks
            .SelectMany(range => _store.Layout.Chunks[range].Chunk(chunksEach))
            .Select(chunks => chunks[0] with { EndBlock = chunks[^1].EndBlock })
            .OrderByDescending(slab => slab.EndBlock - slab.FirstBlock),
    ];

    private void Fit(Chunk slab, int component, ContrastTarget[] targets, RunLink? link, CancellationToken cancellation)
    {
        using var arena = new Arena();
        var slice = _first.Design.ForSlice(slab.Slice);
        var matrix = slice[component];
        var first = _first.Fits[component];
        var magnitudeDesign = _first.Lanes[slice.Magnitude];
        var fit = new WhitenedFit<T>(arena, _first.Lanes[matrix], _grams[matrix], _biases[component]);
        Typical[component].CopyTo(fit.Noise);
        bool hasOwnRegressor = component == 1 && _first.Design.HasPhaseRegressor;
        var contrasts = new SlabFit<T>(arena, fit, hasOwnRegressor ? 0 : slice.Delay, targets);
        bool isAngle = component == 1 && _model == Model.MagnitudePhase;
        float scale = (float)(link?.Scale ?? 1);
        for (int vector = slab.FirstVector<T>(); vector < slab.EndVector<T>(); vector++)
        {
            cancellation.ThrowIfCancellationRequested();
            _first.Pool.Pool(first.Correlations, vector, fit.Noise.Correlations);
            var residuals = component == 0 ? _store.Magnitude<T>(vector) : _store.Phase<T>(vector);
            residuals.CopyTo(fit.Residuals, _store.Scans);
            if (isAngle)
            {
                fit.FitAngle(_first.Fits[0], magnitudeDesign, vector);
            }
            else
            {
                fit.FitLinear();
            }

            LagOne.At<T>(component, vector) = fit.Noise.LagOne;
            T unit = isAngle ? fit.Shrinkage : _store.Level.As<T>()[vector] * scale;
            contrasts.Write(vector, first, unit, link?.FirstRunSlots);
        }
    }
}
