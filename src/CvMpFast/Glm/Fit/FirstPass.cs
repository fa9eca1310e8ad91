using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Glm;

/// <summary>The first pass over a run: ordinary least squares, which leaves the residuals in the store.</summary>
internal sealed class FirstPass<T> : IDisposable
    where T : unmanaged, ILanes<T>
{
    private readonly Arena _arena = new();
    private readonly Model _model;

    public FirstPass(VoxelStore store, RunDesign design, ResolvedSettings settings)
    {
        Store = store;
        Design = design;
        _model = settings.Model;
        int freedom = design.Phase.DegreesOfFreedom;
        int lags = settings.IsNoiseAutomatic ? NoiseOrder.Highest(freedom) : settings.NoiseOrder;

        // The phase's fit needs the whole fitted magnitude, so that keeps all of its coefficients.
        var magnitude = new FirstFit(store, design.Magnitude, lags, keepsNuisance: settings.UsesPhase);
        Fits = settings.UsesPhase ? [magnitude, new(store, design.Phase, lags, keepsNuisance: false)] : [magnitude];
        Baselines = BaselineMaps.Unwritten(store.Layout.StoreSize, settings.UsesPhase);
        Voxels = store.AnalysedVoxels();
        Pool = new(_arena, store.Layout.Grid, Voxels, NeighbourPool.ReachOfNoise(store.Layout.Grid));
    }

    public VoxelStore Store { get; }

    public RunDesign Design { get; }

    public PerDesign<LaneDesign> Lanes { get; } = new((arena, matrix) => new(arena, matrix));

    /// <summary>The results for each component.</summary>
    public FirstFit[] Fits { get; }

    public BaselineMaps Baselines { get; }

    /// <summary>The voxel of each slot, and −1 where the slot is not analysed.</summary>
    public int[] Voxels { get; }

    public NeighbourPool Pool { get; }

    public void Run(FitContext context) =>
        context.ForEach(Store.Layout.Chunks.Length, chunk => Fit(Store.Layout.Chunks[chunk]), isWholeStage: true);

    public void Dispose()
    {
        Lanes.Dispose();
        _arena.Dispose();
    }

    private void Fit(Chunk chunk)
    {
        using var arena = new Arena();
        var slice = Design.ForSlice(chunk.Slice);
        var fit = new LeastSquaresFit<T>(arena, Store, [Lanes[slice.Magnitude], Lanes[slice.Phase]], Fits);
        for (int vector = chunk.FirstVector<T>(); vector < chunk.EndVector<T>(); vector++)
        {
            fit.Fit(_model, vector);
        }

        Baselines.Write<T>(chunk, Store, Fits);
    }
}
