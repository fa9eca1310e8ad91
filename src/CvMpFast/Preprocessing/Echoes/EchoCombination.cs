using System.Runtime.CompilerServices;
using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Preprocessing;

/// <summary>How a run's echoes were combined.</summary>
/// <param name="Times">The echo times, in milliseconds.</param>
/// <param name="ReferenceTime">The one that effects are reported at.</param>
/// <param name="Weights">Each echo's share of the weight, as a mean over the voxels.</param>
internal sealed record EchoSummary(IReadOnlyList<double> Times, double ReferenceTime, double[] Weights);

/// <summary>
/// Combines a run's echoes into one series for each part. A change of decay rate or of frequency moves an echo's
/// relative magnitude or its phase by x = TE · rate. So each echo measures the rate, with a thermal noise of
/// σ / (TE · S), where S is its signal. The combination is the precision-weighted mean of those, at a reference time:
///     x = TE_ref · Σ w x / TE  /  Σ w,   w = (TE · S / σ)².
/// Physiological noise is the same rate in all echoes. It stays in the one series, so the fit counts it once.
/// Echoes are added one at a time into the first one's store, so at most two are in memory.
/// </summary>
internal sealed class EchoCombination<T>(VoxelStore total, IReadOnlyList<double> times, bool usesPhase)
    where T : unmanaged, ILanes<T>
{
    /// <summary>
    /// Noise alone has a mean magnitude below 2σ. An echo that is no brighter than that has no weight.
    /// </summary>
    private const float NoiseFloor = 4;

    /// <summary>
    /// A voxel's own variance may be this many times the thermal one, as physiology makes it, without loss of weight.
    /// Beyond that the echo is bad there, and weighs less.
    /// </summary>
    private const float OtherNoise = 4;

    private readonly StoreRows _weights = new(total, times.Count), _referenceLevel = new(total, 1);
    private readonly StoreRows _referencePhase = new(total, 1);

    /// <summary>The echo in the middle, or the earlier of two, which has signal in most voxels.</summary>
    public static int ReferenceOf(IReadOnlyList<double> times) =>
        times.Index().OrderBy(echo => echo.Item).ElementAt((times.Count - 1) / 2).Index;

    /// <summary>Adds an echo. The first is the store that takes the total.</summary>
    public void Add(int echo, VoxelStore store, FitContext context)
    {
        context.Begin("echoes");
        float noise = ThermalNoise(store);
        var chunks = total.Layout.Chunks;
        context.ForEach(chunks.Length, chunk =>
        {
            using var arena = new Arena();
            LaneBuffer<T> changes = arena.Take<T>(total.Scans), steps = arena.Take<T>(total.Scans);
            for (int vector = chunks[chunk].FirstVector<T>(); vector < chunks[chunk].EndVector<T>(); vector++)
            {
                Add(new(echo, store, noise), vector, changes, steps);
            }
        });
    }

    /// <summary>Turns the sums into the series of an echo at the reference time.</summary>
    public EchoSummary Finish(FitContext context)
    {
        var chunks = total.Layout.Chunks;
        context.ForEach(chunks.Length, chunk =>
        {
            for (int vector = chunks[chunk].FirstVector<T>(); vector < chunks[chunk].EndVector<T>(); vector++)
            {
                Finish(vector);
            }
        });

        int[] slots = total.Sample();
        double[] shares = [.. times.Select((_, echo) => slots.Average(slot =>
            _weights[echo][slot] / Enumerable.Range(0, times.Count).Sum(other => _weights[other][slot])))];
        return new(times, times[ReferenceOf(times)], shares);
    }

    /// <summary>
    /// σ in signal units: the changes from scan to scan in the quieter voxels, where physiology adds least.
    /// </summary>
    private float ThermalNoise(VoxelStore store)
    {
        // Where an echo has lost its signal, the magnitude varies less than σ. So only its brighter half counts.
        int[] slots = [.. total.Sample().Where(store.HoldsUsable).OrderByDescending(slot => store.MeanMagnitude[slot])];
        float[] spreads = [.. slots.Take((slots.Length + 1) / 2).Select(slot =>
        {
            T variance = PhaseKernels<T>.FastVariance(store.Magnitude<T>(slot / T.Count), store.Scans);
            return MathF.Sqrt(Lane.Floats(ref variance)[slot % T.Count]) * store.MeanMagnitude[slot];
        }).DefaultIfEmpty(1)];
        return Math.Max(Numbers.Select<float>(spreads, spreads.Length / 4), 1e-30f);
    }

    [MethodImpl(Kernel.Hot)]
    private void Add(Echo added, int vector, LaneBuffer<T> changes, LaneBuffer<T> steps)
    {
        var (echo, store, noise) = added;

        // The first echo keeps a trace of weight everywhere, so that a voxel with no signal in any has a series.
        T level = store.MeanMagnitude.As<T>()[vector], isUsable = store.IsUsable.As<T>()[vector];
        T signal = T.Min(level / noise, 1e9f), time = (float)(times[echo] / times[ReferenceOf(times)]);
        T ownPower = 1f / T.Max(PhaseKernels<T>.FastVariance(store.Magnitude<T>(vector), total.Scans), 1e-18f);
        T power = T.Min(T.MulAdd(signal, signal, -NoiseFloor), (ownPower - NoiseFloor) * OtherNoise);
        T weight = time * time * T.Max(isUsable * power, echo == 0 ? 1e-3f : 0f);
        T factor = weight / time, kept = echo == 0 ? 0f : 1f;
        _weights.At<T>(echo, vector) = weight;

        // A voxel that the reference echo lacks keeps the first echo's baseline.
        T isBaseline = echo == 0 ? 1f : echo == ReferenceOf(times) ? isUsable : 0f;
        _referenceLevel.At<T>(0, vector) = T.IfLess(0f, isBaseline, level, _referenceLevel.At<T>(0, vector));
        var magnitude = store.Magnitude<T>(vector);
        if (usesPhase)
        {
            store.Phase<T>(vector).CopyTo(changes, total.Scans);
            T mean = PhaseKernels<T>.Follow(magnitude, changes, steps, total.Scans);
            _referencePhase.At<T>(0, vector) = T.IfLess(0f, isBaseline, mean, _referencePhase.At<T>(0, vector));
            var phases = total.Phase<T>(vector);
            for (nint t = 0; t < changes.Length; t++)
            {
                phases[t] = T.MulAdd(changes[t], factor, phases[t] * kept);
            }
        }

        var magnitudes = total.Magnitude<T>(vector);
        for (nint t = 0; t < changes.Length; t++)
        {
            magnitudes[t] = T.MulAdd(magnitude[t] - 1f, factor, magnitudes[t] * kept);
        }
    }

    [MethodImpl(Kernel.Hot)]
    private void Finish(int vector)
    {
        T sum = 0f;
        for (int echo = 0; echo < times.Count; echo++)
        {
            sum += _weights.At<T>(echo, vector);
        }

        T scale = 1f / sum, baselinePhase = _referencePhase.At<T>(0, vector);
        total.MeanMagnitude.As<T>()[vector] = _referenceLevel.At<T>(0, vector);
        var magnitude = total.Magnitude<T>(vector);
        for (nint t = 0; t < total.Scans; t++)
        {
            magnitude[t] = T.MulAdd(magnitude[t], scale, 1f);
        }

        var phase = usesPhase ? total.Phase<T>(vector) : default;
        for (nint t = 0; usesPhase && t < total.Scans; t++)
        {
            phase[t] = T.MulAdd(phase[t], scale, baselinePhase);
        }
    }

    /// <summary>An echo's number, its series, and its thermal noise in signal units.</summary>
    private readonly record struct Echo(int Number, VoxelStore Store, float Noise);
}
