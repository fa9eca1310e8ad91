using System.Runtime.CompilerServices;
using CvMpFast.Correction;
using CvMpFast.Design;
using CvMpFast.Scheduling;
using CvMpFast.Settings;
using CvMpFast.Simd;
using CvMpFast.Voxels;

namespace CvMpFast.Evidence;

/// <summary>Takes a stored run to estimates and standard errors: field, least squares, pooled noise, whitened fit.</summary>
internal sealed unsafe class VoxelFitter<T>(VoxelStore store, RunDesign design, ResolvedSettings settings, FitContext context)
    where T : unmanaged, ILanes<T>
{
    private readonly Chunk[] _chunks = store.Layout.Chunks;
    private readonly VoxelMaps _maps = new(store);
    private readonly BaselineMaps _baselines = new(PerSlot(store), PerSlot(store), settings.UsesPhase ? PerSlot(store) : null, settings.UsesPhase ? PerSlot(store) : null);

    public RunEvidence Fit(IReadOnlyList<Contrast> contrasts, string name, FieldSummary? field)
    {
        using var arena = new Arena();
        var magnitude = new LaneDesign(arena, design.Magnitude, settings.NoiseOrder);
        var phase = design.Phase == design.Magnitude ? magnitude : new LaneDesign(arena, design.Phase, settings.NoiseOrder);
        FirstFit[] fits = settings.UsesPhase ? [new(store, magnitude, keepsNuisance: true), new(store, phase, keepsNuisance: false)] : [new(store, magnitude, keepsNuisance: false)];

        context.Begin("voxels");
        NeighbourPool? pool = null;
        int[] voxels = [];
        context.ForEach(_chunks.Length + 1, item =>
        {
            if (item == 0)
            {
                (pool, voxels) = (new NeighbourPool(arena, store), store.AnalysedVoxels());
            }
            else
            {
                FitFirst(_chunks[item - 1], fits);
                WriteBaselines(_chunks[item - 1]);
            }
        }, isWholeStage: true);

        context.Begin("noise");
        double[]?[] weights = [.. contrasts.Select(design.Weights)];
        var estimates = Array.ConvertAll(weights, w => w is null ? null : Array.ConvertAll(fits, fit => new Estimates(PerSlot(store), PerSlot(store), fit.Design.DegreesOfFreedom)));
        var wanted = fits.Select((fit, part) => weights.Index().Where(w => w.Item is not null)
            .Select(w => (fit.Design.Matrix.OnBasis(w.Item), estimates[w.Index]![part])).ToArray()).ToArray();
        context.ForEach(_chunks.Length * fits.Length, item =>
        {
            int part = item % fits.Length;
            FitWhitened(_chunks[item / fits.Length], fits, part, pool!, wanted[part]);
        }, isWholeStage: true);

        int[] sample = [.. Numbers.Sample(voxels.Length).Where(slot => voxels[slot] >= 0).DefaultIfEmpty(Array.IndexOf(store.IsAnalysed, true))];
        var checks = new RunChecks(
            field,
            Median(slot => _maps.Baseline[0][slot] / _maps.Noise[0][slot]),
            settings.UsesPhase ? Median(slot => _maps.PhaseNoise[0][slot] / _maps.Noise[0][slot]) : null,
            [.. fits.Select((_, part) => Median(slot => _maps.LagOne[part][slot]))],
            PeakPicker.Pick(store, fits, estimates));
        Describe(checks, name);
        return new(design, voxels, estimates, _baselines, checks);

        double Median(Converter<int, double> value) => Numbers.Median(Array.ConvertAll(sample, value));
    }

    [MethodImpl(Kernel.Inline)]
    private static void Write(float[] target, int vector, T value) => Unsafe.As<float, T>(ref target[vector * T.Count]) = value;

    // Every slot is written later, by the workers, which spares the leader the first touch of each page.
    private static float[] PerSlot(VoxelStore store) => GC.AllocateUninitializedArray<float>(store.Layout.Slots);

    private void FitFirst(Chunk chunk, FirstFit[] fits)
    {
        using var arena = new Arena();
        var fit = new PolarFit<T>(arena, store, fits[0].Design.Columns);
        for (int vector = chunk.FirstBlock * Block.Vectors<T>(); vector < chunk.EndBlock * Block.Vectors<T>(); vector++)
        {
            if (!settings.UsesPhase)
            {
                fit.MagnitudeOnly(vector, fits[0], _maps);
                continue;
            }

            store.Phase<T>(vector).CopyTo(fit.Phase, store.Scans);
            if (settings.Model == Model.MagnitudePhase)
            {
                fit.Polar(vector, fits[0], fits[1], _maps);
            }
            else
            {
                fit.Cartesian(vector, fits[0], fits[1], _maps);
            }
        }
    }

    private void FitWhitened(Chunk chunk, FirstFit[] fits, int part, NeighbourPool pool, (double[] Weights, Estimates Target)[] contrasts)
    {
        using var arena = new Arena();
        var fit = new WhitenedFit<T>(arena, fits[part]);
        bool isAngle = part == 1 && settings.Model == Model.MagnitudePhase;
        for (int vector = chunk.FirstBlock * Block.Vectors<T>(); vector < chunk.EndBlock * Block.Vectors<T>(); vector++)
        {
            context.Cancellation.ThrowIfCancellationRequested();
            for (int lag = 0; lag < settings.NoiseOrder; lag++)
            {
                pool.Pool(fits[part].Correlations[lag], vector * T.Count, T.Count, (float*)(fit.Noise.Correlations + lag));
            }

            if (isAngle)
            {
                fit.Angular(store.Phase<T>(vector), fits[0], _maps.Coherence.At<T>(0, vector), vector);
            }
            else
            {
                fit.Linear(part == 0 ? store.Magnitude<T>(vector) : store.Phase<T>(vector));
            }

            T unit = isAngle ? 1f : store.Level.As<T>()[vector];
            _maps.LagOne.At<T>(part, vector) = fit.Noise.LagOne;
            foreach (var (weights, target) in contrasts)
            {
                var (effect, error) = fit.Contrast(weights, vector);
                Write(target.Effect, vector, effect * unit);
                Write(target.Error, vector, error * unit);
            }
        }
    }

    private void WriteBaselines(Chunk chunk)
    {
        for (int vector = chunk.FirstBlock * Block.Vectors<T>(); vector < chunk.EndBlock * Block.Vectors<T>(); vector++)
        {
            T level = store.Level.As<T>()[vector], baseline = _maps.Baseline.At<T>(0, vector);
            Write(_baselines.Magnitude, vector, baseline * level);
            Write(_baselines.Noise, vector, _maps.Noise.At<T>(0, vector) * level);
            if (_baselines is { Phase: { } phase, PhaseNoise: { } phaseNoise })
            {
                Write(phase, vector, _maps.BaselinePhase.At<T>(0, vector));
                Write(phaseNoise, vector, T.Min(_maps.PhaseNoise.At<T>(0, vector) / T.Max(baseline, 1e-6f), MathF.PI));
            }
        }
    }

    private void Describe(RunChecks checks, string name)
    {
        if (checks.NoiseRatio > 3)
        {
            context.Log.Warn($"{name}: the phase is {checks.NoiseRatio:F1} times as noisy as the magnitude, so phase maps will miss much. Check the phase's coding, motion and --field-correction.");
        }
        else if (checks.NoiseRatio is { } ratio)
        {
            context.Log.Note($"{name}: the ratio of phase noise to magnitude noise is {ratio:F2}; thermal noise alone gives 1.");
        }
    }
}
