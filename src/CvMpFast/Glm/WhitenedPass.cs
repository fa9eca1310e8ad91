using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Glm;

/// <summary>
/// The second pass over a run: each voxel's noise, its prewhitened fit, and the contrasts.
/// </summary>
internal sealed class WhitenedPass<T> : IDisposable
    where T : unmanaged, ILanes<T>
{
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
        LagOne = new(_store, first.Fits.Length);
    }

    public int NoiseOrder { get; }

    /// <summary>The noise's autocorrelation at lag 1, with a row for each component.</summary>
    public StoreRows LagOne { get; }

    /// <param name="targets">The contrasts that this run has, and where each component's results go.</param>
    /// <param name="scale">From the run's signal unit to the first run's.</param>
    /// <param name="context">The workers.</param>
    public void Run(List<(Contrast Contrast, ContrastResult[] Results)> targets, double scale, FitContext context)
    {
        var chunks = _store.Layout.Chunks;
        context.ForEach(chunks.Length * _first.Fits.Length, item =>
        {
            var (chunk, component) = Math.DivRem(item, _first.Fits.Length);
            Fit(chunks[chunk], component, targets, (float)scale);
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
        return Glm.NoiseOrder.Choose<T>(_store, fit.Item.Correlations, _first.Pool, bias, freedom);
    });

    private void Fit(
        Chunk chunk, int component, List<(Contrast Contrast, ContrastResult[] Results)> targets, float scale)
    {
        using var arena = new Arena();
        var slice = _first.Design.ForSlice(chunk.Slice);
        var matrix = slice[component];
        var first = _first.Fits[component];
        var magnitudeDesign = _first.Lanes[slice.Magnitude];
        var fit = new WhitenedFit<T>(arena, _first.Lanes[matrix], _grams[matrix], _biases[component]);
        var contrasts = targets.ConvertAll(target =>
            new ContrastFit<T>(arena, fit, target.Contrast.OnBasis(matrix), target.Results[component]));
        bool isAngle = component == 1 && _model == Model.MagnitudePhase;
        for (int vector = chunk.FirstVector<T>(); vector < chunk.EndVector<T>(); vector++)
        {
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
            T unit = isAngle ? fit.Shrinkage : _store.MeanMagnitude.As<T>()[vector] * scale;
            foreach (var contrast in contrasts)
            {
                contrast.Write(vector, first, unit);
            }
        }
    }
}
