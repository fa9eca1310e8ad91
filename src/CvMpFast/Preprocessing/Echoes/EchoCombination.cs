using System.Runtime.CompilerServices;
using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Preprocessing;

/// <summary>
/// The echo times and the one that effects are reported at, in milliseconds, and each echo's share of the weight as a
/// mean over the voxels.
/// </summary>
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
    /// <summary>Noise alone has a mean magnitude below 2σ, so an echo that is no brighter has no weight.</summary>
    private const float NoiseFloor = 4;

    /// <summary>
    /// A voxel's variance may be this many times the thermal one, as physiology makes it, without loss of weight.
    /// Beyond that the echo is bad there, and weighs less.
    /// </summary>
    private const float OtherNoise = 4;

    /// <summary>Echoes whose brightness is within this ratio say nothing of their order.</summary>
    private const double Brighter = 1.05;

    private readonly StoreRows _weights = new(total, times.Count), _referenceMagnitude = new(total, 1);
    private readonly StoreRows _referencePhase = new(total, 1);
    private readonly double[] _typicalMagnitudes = new double[times.Count];

    /// <summary>The signal decays, so the echoes' brightness shows their order whatever their names say.</summary>
    public bool IsOutOfOrder()
    {
        var byTime = times.Zip(_typicalMagnitudes).OrderBy(echo => echo.First).Select(echo => echo.Second).ToList();
        return byTime.Zip(byTime.Skip(1)).Any(pair => pair.Second > Brighter * pair.First);
    }

    /// <summary>The echo in the middle, or the earlier of two, which has signal in most voxels.</summary>
    public static int ReferenceOf(IReadOnlyList<double> times) =>
        times.Index().OrderBy(echo => echo.Item).ElementAt((times.Count - 1) / 2).Index;

    /// <summary>Adds an echo. The first is the store that takes the total.</summary>
    public void Add(int echo, VoxelStore store, FitContext context)
    {
        context.Begin("echoes");
        _typicalMagnitudes[echo] = store.TypicalMagnitude;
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
        context.ForEach(total.Layout.StoreSize / T.Count, Finish);
        int[] sample = total.Sample();
        double[] shares = [.. times.Select((_, echo) => sample.Average(i =>
            _weights[echo][i] / Enumerable.Range(0, times.Count).Sum(other => _weights[other][i])))];
        return new(times, times[ReferenceOf(times)], shares);
    }

    /// <summary>σ in signal units, from scan to scan in the quieter voxels, where physiology adds least.</summary>
    private float ThermalNoise(VoxelStore store)
    {
        // Where an echo has lost its signal, the magnitude varies less than σ. So only its brighter half counts.
        int[] sample = [.. total.Sample().Where(store.HoldsUsable).OrderByDescending(i => store.MeanMagnitude[i])];
        float[] spreads = [.. sample.Take((sample.Length + 1) / 2).Select(i =>
        {
            T variance = PhaseKernels<T>.FastVariance(store.Magnitude<T>(i / T.Count), store.Scans);
            return MathF.Sqrt(Lane.Floats(ref variance)[i % T.Count]) * store.MeanMagnitude[i];
        }).DefaultIfEmpty(1)];
        return Math.Max(Numbers.Select<float>(spreads, spreads.Length / 4), 1e-30f);
    }

    [MethodImpl(Kernel.Hot)]
    private void Add(Echo added, int vector, LaneBuffer<T> changes, LaneBuffer<T> steps)
    {
        var (echo, store, noise) = added;

        // The first echo keeps a trace of weight everywhere, so that a voxel with no signal in any has a series.
        T meanMagnitude = store.MeanMagnitude.As<T>()[vector], isUsable = store.IsUsable.As<T>()[vector];
        T signal = T.Min(meanMagnitude / noise, 1e9f), time = (float)(times[echo] / times[ReferenceOf(times)]);
        T voxelPower = 1f / T.Max(PhaseKernels<T>.FastVariance(store.Magnitude<T>(vector), total.Scans), 1e-18f);
        T power = T.Min(T.MulAdd(signal, signal, -NoiseFloor), (voxelPower - NoiseFloor) * OtherNoise);
        T weight = time * time * T.Max(isUsable * power, echo == 0 ? 1e-3f : 0f);
        T factor = weight / time, kept = echo == 0 ? 0f : 1f;
        _weights.At<T>(echo, vector) = weight;

        // A voxel that the reference echo lacks keeps the first echo's baseline.
        T isBaseline = echo == 0 ? 1f : echo == ReferenceOf(times) ? isUsable : 0f;
        ref T baseline = ref _referenceMagnitude.At<T>(0, vector);
        baseline = T.IfLess(0f, isBaseline, meanMagnitude, baseline);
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
        total.MeanMagnitude.As<T>()[vector] = _referenceMagnitude.At<T>(0, vector);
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

    private readonly record struct Echo(int Index, VoxelStore Store, float ThermalNoise);
}
