using System.Collections.Concurrent;
using CvMpFast.Data;
using CvMpFast.Glm;
using CvMpFast.Runtime;

namespace CvMpFast.Posterior;

/// <summary>Takes a stored run to posterior maps with the published samplers.</summary>
internal sealed class PaperFit<T>
    where T : unmanaged, ILanes<T>
{
    /// <summary>The baselines, in signal units and radians, at which the paper's odds are usable.</summary>
    private const double LowestSignal = 0.15, HighestSignal = 2, SmallestPhase = 0.4;

    private readonly VoxelStore _store;
    private readonly RunDesign _design;
    private readonly ResolvedSettings _settings;
    private readonly FitContext _context;
    private readonly Parcel[] _parcels;
    private readonly int[] _storeIndices;

    private readonly ConcurrentDictionary<Grid, float[]> _leverage = new();

    public PaperFit(VoxelStore store, RunDesign design, ResolvedSettings settings, FitContext context)
    {
        _store = store;
        _design = design;
        _settings = settings;
        _context = context;
        context.Begin("voxels");
        int[] voxels = store.AnalysedVoxels();
        Mask = VoxelMask.Common(store.Layout.Geometry, [voxels]);
        _storeIndices = Mask.IndicesIn(voxels);
        _parcels = Parcel.Lattice(Mask, settings, context);
        Parts = [.. Enumerable.Range(0, settings.Parts.Count).Select(_ => new PartBuffers(Mask.Count, _parcels.Length)
        {
            Angle = settings.Model == Model.RealImaginary ? NewMap() : null,
        })];
        Baselines = new(NewMap(), NewMap(), settings.UsesPhase ? NewMap() : null, null);

        float[] NewMap() => PartBuffers.Unwritten(Mask.Count);
    }

    public VoxelMask Mask { get; }

    public PartBuffers[] Parts { get; }

    public BaselineMaps Baselines { get; }

    private bool IsPolar => _settings.Model == Model.MagnitudePhase;

    public (RunChecks Checks, List<Diagnostic> Diagnostics) Run(string name)
    {
        double signal = RootMeanSquare(maskIndex => _store.MeanMagnitude[_storeIndices[maskIndex]]);
        if (signal is not (> 1e-10 and < 1e10))
        {
            throw new InputException($"{name}: --method paper works in the data's own unit, "
                + Invariant($"and a signal of {signal:G3} is outside its range of 1e-10 to 1e10."));
        }

        using var arena = new Arena();
        var design = new PaperDesign(arena, _design);
        var phaseDesign = new LaneDesign(arena, _design.Phase);
        var summaries = arena.Take<VoxelSummary<T>>(_store.Layout.StoreSize / T.Count);
        var chunks = _store.Layout.Chunks;
        _context.ForEach(chunks.Length, i => Summarise(chunks[i], design, phaseDesign, summaries), isWholeStage: true);

        _context.Begin("chains");
        _context.ForEach(_parcels.Length, parcel => Sample(parcel, design, summaries), isWholeStage: true);

        var ratios = Numbers.Sample(Mask.Count).Select(i => (double)Baselines.Magnitude[i] / Baselines.Noise[i]);
        var checks = new RunChecks(Numbers.Median([.. ratios]), null, []);
        return (checks, IsPolar ? [.. OfUnits(name, signal)] : []);
    }

    /// <summary>The appendix's odds depend on the signal's unit and the baseline phase; see docs/model.md.</summary>
    private IEnumerable<Diagnostic> OfUnits(string name, double signal)
    {
        if (signal is < LowestSignal or > HighestSignal)
        {
            yield return Diagnostic.PaperSignalUnit(name, signal);
        }

        double phase = RootMeanSquare(maskIndex => Baselines.Phase![maskIndex]);
        if (phase < SmallestPhase)
        {
            yield return Diagnostic.PaperBaselinePhase(name, phase);
        }
    }

    private double RootMeanSquare(Func<int, double> value) =>
        Math.Sqrt(Numbers.Sample(Mask.Count).Average(maskIndex => value(maskIndex) * value(maskIndex)));

    private void Summarise(
        Chunk chunk, PaperDesign design, LaneDesign phaseDesign, LaneBuffer<VoxelSummary<T>> summaries)
    {
        using var arena = new Arena();
        var summariser = new Summariser<T>(arena, _store, design, phaseDesign);
        for (int vector = chunk.FirstVector<T>(); vector < chunk.EndVector<T>(); vector++)
        {
            if (IsPolar)
            {
                summariser.Polar(vector, ref summaries[vector]);
            }
            else
            {
                summariser.Linear(vector, _settings.UsesPhase, ref summaries[vector]);
            }
        }
    }

    private void Sample(int index, PaperDesign design, LaneBuffer<VoxelSummary<T>> summaries)
    {
        using var arena = new Arena();
        var parcel = _parcels[index];
        int[] storeIndices = Array.ConvertAll(parcel.MaskIndices, maskIndex => _storeIndices[maskIndex]);
        var voxels = new PaperParcel<T>(arena, _store, summaries, storeIndices, LeverageOf(parcel));
        var random = new LaneRandom<T>(arena, (ulong)_settings.Given.Seed, parcel.Stream);
        var inputs = new ChainInputs<T>(arena, voxels, design, random);
        IPaperChain<T> chain = IsPolar
            ? new PolarChain<T>(inputs, Map(0), Map(1), (float)_settings.ProposalSd)
            : new LinearChain<T>(inputs, Map(0), _settings.UsesPhase);

        bool[] isReported = [.. Enumerable.Repeat(true, parcel.CoreCount)];
        var runner = new ChainRunner<T>(
            arena, isReported, Parts.Length, ChainPlan.Of(_settings), _context.Cancellation);
        var outcome = runner.Run(chain, parcel.Number);
        chain.Finish();
        Array.ForEach(Parts, part => part.Chains[index] = outcome);
        for (int vector = 0; vector * T.Count < parcel.CoreCount; vector++)
        {
            Write(chain.Posterior(vector, runner.Kept), runner, parcel, vector);
        }

        ProbitPrior<T> Map(int part) => new(arena, voxels, _settings.Offset(part), KappaPrior.Of(_settings));
    }

    private float[] LeverageOf(Parcel parcel)
    {
        var box = parcel.Box.Size;
        float[] ofBox = _leverage.GetOrAdd(box, _ => Leverage.Of(box, _settings.BasisSize, _settings.Neighbourhood));
        return Array.ConvertAll(parcel.Positions(Mask), at => ofBox[box.IndexOf(at.X, at.Y, at.Z)]);
    }

    private void Write(PaperPosterior<T> posterior, ChainRunner<T> runner, Parcel parcel, int vector)
    {
        Scatter(posterior.Baseline, Baselines.Magnitude);
        Scatter(posterior.BaselinePhase, Baselines.Phase);
        Scatter(posterior.Noise, Baselines.Noise);
        Scatter(posterior.SecondEffect, Parts[0].Angle);
        foreach (var (map, part) in Parts.Index())
        {
            Scatter(runner.Means(map)[vector], part.Probability);
            Scatter(runner.Errors(map)[vector], part.Mcse);
            Scatter(map == 0 ? posterior.Effect : posterior.SecondEffect, part.Effect);
            Scatter(map == 0 ? posterior.Variance : posterior.SecondVariance, part.Variance);
        }

        void Scatter(T values, float[]? target)
        {
            int first = vector * T.Count;
            for (int lane = 0; target is not null && lane < T.Count && first + lane < parcel.CoreCount; lane++)
            {
                target[parcel.MaskIndices[first + lane]] = Lane.Floats(ref values)[lane];
            }
        }
    }
}
