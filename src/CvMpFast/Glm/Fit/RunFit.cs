using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Glm;

/// <summary>
/// The two passes over a run. Ordinary least squares leaves the residuals in the store. Their autocorrelation, pooled
/// over neighbours, then gives the noise model for a prewhitened fit.
/// </summary>
internal sealed class RunFit<T> : IDisposable
    where T : unmanaged, ILanes<T>
{
    private readonly VoxelStore _store;
    private readonly RunDesign _design;
    private readonly ResolvedSettings _settings;
    private readonly Arena _arena = new();
    private readonly PerDesign<LaneDesign> _laneDesigns = new((arena, matrix) => new(arena, matrix));
    private readonly NeighbourPool _pool;

    public RunFit(VoxelStore store, RunDesign design, ResolvedSettings settings)
    {
        _store = store;
        _design = design;
        _settings = settings;
        int lags = settings.IsNoiseAutomatic ? NoiseOrder.Highest(design.Phase.DegreesOfFreedom) : settings.NoiseOrder;

        // The phase's fit needs the whole fitted magnitude, so that keeps all of its coefficients.
        var magnitude = new OlsResults(store, design.Magnitude, lags, keepsNuisance: settings.UsesPhase);
        Ols = settings.UsesPhase ? [magnitude, new(store, design.Phase, lags, keepsNuisance: false)] : [magnitude];
        Baselines = BaselineMaps.Unwritten(store.Layout.StoreSize, settings.UsesPhase);
        Voxels = store.AnalysedVoxels();
        LagOne = new(store, Ols.Length);
        Estimates = EstimatePlan.Of(design, settings.Given).ConvertAll(plan => new StoredEstimate(
            plan,
            plan.IsEstimable(design, settings.Given.Hrf),
            [.. Ols.Select(_ => GC.AllocateUninitializedArray<float>(store.Layout.StoreSize))]));
        _pool = new(_arena, store.Layout.Grid, Voxels, NeighbourPool.ReachOfNoise(store.Layout.Grid));
    }

    /// <summary>The first pass's results for each component.</summary>
    public OlsResults[] Ols { get; }

    public BaselineMaps Baselines { get; }

    /// <summary>The voxel at each store index, and −1 where none is analysed.</summary>
    public int[] Voxels { get; }

    /// <summary>The noise's autocorrelation at lag 1, with a row for each component.</summary>
    public StoreRows LagOne { get; }

    /// <summary>The trials or conditions that the settings ask to save, which the second pass writes.</summary>
    public List<StoredEstimate> Estimates { get; }

    public void FitOrdinary(FitContext context) =>
        context.ForEach(_store.Layout.Chunks.Length, i => FitOrdinary(_store.Layout.Chunks[i]), isWholeStage: true);

    /// <summary>Returns the noise's order. The scale takes this run's signal unit to the first run's.</summary>
    public int FitWhitened(
        List<(Contrast Contrast, ContrastResult[] Results)> targets, double scale, FitContext context)
    {
        var noise = new NoiseDesigns(_design, Ols[0].Lags);
        int order = _settings.IsNoiseAutomatic ? ChooseOrder(noise) : _settings.NoiseOrder;
        ResidualBias[] biases = [.. Ols.Select((_, component) => noise.Bias(_arena, component, order))];
        using var grams = new PerDesign<LaneMatrix>((arena, matrix) => noise.Gram(arena, matrix, order));
        using var trialDesigns = new PerDesign<TrialDesign>((arena, matrix) => TrialsIn(arena, matrix, order));
        context.ForEach(_store.Layout.Chunks.Length * Ols.Length, FitChunk, isWholeStage: true);
        return order;

        void FitChunk(int item)
        {
            using var arena = new Arena();
            var chunk = _store.Layout.Chunks[item / Ols.Length];
            int component = item % Ols.Length;
            var matrix = _design.ForSlice(chunk.Slice)[component];
            var fit = new WhitenedFit<T>(arena, _laneDesigns[matrix], grams[matrix], biases[component]);
            var contrasts = targets.ConvertAll(target =>
                new ContrastFit<T>(arena, fit, target.Contrast.OnBasis(matrix), target.Results[component]));
            var trials = Estimates.Count == 0 ? null : new TrialFit<T>(
                arena, fit, trialDesigns[matrix], [.. Estimates.Select(estimate => estimate.Components[component])]);
            FitWhitened(chunk, component, fit, contrasts, trials, (float)scale);
        }
    }

    public void Dispose()
    {
        _laneDesigns.Dispose();
        _arena.Dispose();
    }

    private void FitOrdinary(Chunk chunk)
    {
        using var arena = new Arena();
        var slice = _design.ForSlice(chunk.Slice);
        LaneDesign[] designs = [_laneDesigns[slice.Magnitude], _laneDesigns[slice.Phase]];
        var fit = new LeastSquaresFit<T>(arena, _store, designs, Ols);
        for (int vector = chunk.FirstVector<T>(); vector < chunk.EndVector<T>(); vector++)
        {
            fit.Fit(_settings.Model, vector);
            Baselines.Write<T>(vector, _store, Ols);
        }
    }

    /// <summary>The highest order that either component needs.</summary>
    private int ChooseOrder(NoiseDesigns noise) => Ols.Index().Max(fit =>
    {
        var bias = noise.Bias(_arena, fit.Index, fit.Item.Lags);
        int degreesOfFreedom = _design.Whole[fit.Index].DegreesOfFreedom;
        return NoiseOrder.Choose<T>(_store, fit.Item.Correlations, _pool, bias, degreesOfFreedom);
    });

    private TrialDesign TrialsIn(Arena arena, DesignMatrix matrix, int order)
    {
        var times = _design.TimesOf(matrix);
        var trials = Estimates.Select(estimate => (estimate.Plan, estimate.Plan.Regressor(times, _settings.Given.Hrf)));
        return new(arena, matrix, trials, order);
    }

    private void FitWhitened(
        Chunk chunk, int component, WhitenedFit<T> fit, List<ContrastFit<T>> contrasts, TrialFit<T>? trials,
        float scale)
    {
        var magnitudeDesign = _laneDesigns[_design.ForSlice(chunk.Slice).Magnitude];
        bool isAngle = component == 1 && _settings.Model == Model.MagnitudePhase;
        for (int vector = chunk.FirstVector<T>(); vector < chunk.EndVector<T>(); vector++)
        {
            _pool.Pool(Ols[component].Correlations, vector, fit.Noise.Correlations);
            var residuals = component == 0 ? _store.Magnitude<T>(vector) : _store.Phase<T>(vector);
            residuals.CopyTo(fit.Residuals, _store.Scans);
            Ols[component].CopyTask(vector, fit.TaskCoefficients);
            if (isAngle)
            {
                fit.FitAngle(Ols[0], magnitudeDesign, vector);
            }
            else
            {
                fit.FitLinear();
            }

            LagOne.At<T>(component, vector) = fit.Noise.LagOne;
            T unit = isAngle ? fit.Shrinkage : _store.MeanMagnitude.As<T>()[vector] * scale;
            foreach (var contrast in contrasts)
            {
                contrast.Write(vector, unit);
            }

            if (trials is null)
            {
                continue;
            }

            T ofResiduals = fit.Unit, baseline = Ols[0].Baseline.At<T>(0, vector);
            if (isAngle)
            {
                // A trial's products are not weighted by the magnitude, so they need a factor that is not either.
                residuals.CopyTo(fit.Residuals, _store.Scans);
                fit.FitLinear();
            }

            trials.Write(vector, ofResiduals, isAngle ? unit : T.IfLess(0f, baseline, 100f / baseline, 0f));
        }
    }
}
