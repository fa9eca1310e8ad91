using System.Runtime.CompilerServices;
using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Preprocessing;

/// <summary>
/// Turns stored values into relative magnitude and radians, and sets aside the voxels that cannot be fitted.
/// </summary>
internal sealed class PolarForm<T>(
    VoxelStore store, RunImages images, bool isResampled, ResolvedSettings settings, FitContext context)
    where T : unmanaged, ILanes<T>
{
    private readonly int _scans = store.Scans;

    /// <summary>Resampling leaves real and imaginary parts, whatever the images held.</summary>
    private readonly bool _isCartesian = images.IsCartesian || (isResampled && images.HasPhase);

    /// <param name="firstPhases">The phase image's values in the whole volumes of the first scans.</param>
    /// <param name="isCovered">The stored voxels that stayed in the field of view.</param>
    /// <param name="isWanted">The mask.</param>
    /// <returns>What the whole series show.</returns>
    public IReadOnlyList<Diagnostic> Convert(ValueRange firstPhases, bool[] isCovered, bool[] isWanted)
    {
        var chunks = store.Layout.Chunks;
        var log = new FitLog();
        var coding = images.HasPhase && !_isCartesian ? RecognisePhase(firstPhases, log) : null;
        if (settings.BadScans == BadScanHandling.Auto)
        {
            context.ForEach(store.Layout.SliceChunks.Length, slice => LostSlices.Zero(store, slice));
        }

        var scanSums = new float[chunks.Length][];
        context.ForEach(chunks.Length, chunk => scanSums[chunk] = Convert(chunks[chunk], coding, isCovered, isWanted));

        int analysed = store.IsAnalysed.AsSpan().Count(true);
        int dropped = store.Layout.Voxels.Count(voxel => voxel >= 0 && isWanted[voxel] && isCovered[voxel]) - analysed;
        if (analysed == 0)
        {
            string names = string.Join(" and ", images.Sources.Select(source => source.Name));
            string kinds = Diagnostic.UnusableKinds(settings.UsesPhase);
            throw new InputException($"{names}: no voxel can be fitted. All in the mask are {kinds}.");
        }

        // A later echo may lack voxels, which then rest on the other echoes.
        if (dropped > 0 && images.Echo == 0)
        {
            log.Add(Diagnostic.UnusableVoxels(images.First.Name, dropped, settings.UsesPhase));
        }

        var means = new double[_scans];
        foreach (float[] sums in scanSums)
        {
            for (int t = 0; t < _scans; t++)
            {
                means[t] += sums[t];
            }
        }

        log.Add(ScanChecks.Of(means, images.First.Name, settings.Given));
        return log.Diagnostics;
    }

    private PhaseCoding RecognisePhase(ValueRange firstPhases, FitLog log)
    {
        var chunks = store.Layout.Chunks;
        var ranges = new ValueRange[chunks.Length];
        context.ForEach(chunks.Length, i => ranges[i] = ValueRange.Of(store.PhaseBlocks(chunks[i]).As<T>()));
        var range = firstPhases.With(ValueRange.Join(ranges));
        return PhaseCoding.Recognise(images.Sources[1], range, settings.Given.PhaseRange, log);
    }

    /// <summary>Returns the sum of the relative magnitudes in each scan.</summary>
    private float[] Convert(Chunk chunk, PhaseCoding? coding, bool[] isCovered, bool[] isWanted)
    {
        using var arena = new Arena();
        var sums = arena.Lanes<T>(_scans * Block.Size);
        int[] voxels = store.Layout.Voxels;
        for (int slot = chunk.FirstIndex; slot < chunk.EndIndex; slot += T.Count)
        {
            for (int lane = slot; lane < slot + T.Count; lane++)
            {
                store.IsUsable[lane] = voxels[lane] >= 0 && isCovered[voxels[lane]] ? 1 : 0;
            }

            int vector = slot / T.Count;
            store.IsUsable.As<T>()[vector] *= Convert(vector, coding);
            Normalise(vector, new(sums, vector));
            for (int lane = slot; lane < slot + T.Count; lane++)
            {
                store.IsAnalysed[lane] = store.IsUsable[lane] > 0 && isWanted[voxels[lane]];
            }
        }

        var totals = new float[_scans];
        for (int t = 0; t < _scans; t++)
        {
            totals[t] = Block.Sum(sums.From(t * Block.Vectors<T>()));
        }

        return totals;
    }

    /// <summary>Returns 1 in the lanes that are usable.</summary>
    private T Convert(int vector, PhaseCoding? coding)
    {
        var magnitude = store.Magnitude<T>(vector);
        var phase = store.HasPhase ? store.Phase<T>(vector) : default;
        T isFinite = _isCartesian ? ToPolar(magnitude, phase) : 1f;
        if (coding is not null)
        {
            ToRadians(phase, (float)coding.Zero, (float)coding.Step);
        }

        T isUsable = settings.UsesPhase ? isFinite * Varies(phase, out _) : isFinite;
        return isUsable * Varies(magnitude, out store.MeanMagnitude.As<T>()[vector]);
    }

    [MethodImpl(Kernel.Hot)]
    private T ToPolar(LaneColumn<T> real, LaneColumn<T> imaginary)
    {
        T probe = 0f;
        for (int t = 0; t < _scans; t++)
        {
            T x = real[t], y = imaginary[t];
            probe += (x * 0f) + (y * 0f);
            real[t] = Trigonometry.Modulus(x, y);
            imaginary[t] = Trigonometry.Atan2(y, x);
        }

        return T.IfLess(probe, 1f, 1f, 0f);
    }

    [MethodImpl(Kernel.Hot)]
    private void ToRadians(LaneColumn<T> phase, T zero, T step)
    {
        for (int t = 0; t < _scans; t++)
        {
            phase[t] = Trigonometry.Wrap((phase[t] - zero) * step);
        }
    }

    /// <summary>
    /// 1 where the series is finite and not constant. One NaN or infinity makes the mean size so too.
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    private T Varies(LaneColumn<T> series, out T meanSize)
    {
        T first = series[0], change = 0f, size = 0f, share = 1f / _scans;
        for (int t = 0; t < _scans; t++)
        {
            change = T.Max(change, T.Abs(series[t] - first));
            size = T.MulAdd(T.Abs(series[t]), share, size);
        }

        meanSize = size;
        return T.IfLess(size, float.MaxValue, T.IfLess(0f, T.Min(change, size), 1f, 0f), 0f);
    }

    /// <summary>Lanes that are not usable get the constant 1 + 0i, so that nothing downstream meets a NaN.</summary>
    [MethodImpl(Kernel.Hot)]
    private void Normalise(int vector, LaneColumn<T> sums)
    {
        var magnitude = store.Magnitude<T>(vector);
        var phase = store.HasPhase ? store.Phase<T>(vector) : default;
        T isUsable = store.IsUsable.As<T>()[vector];
        T level = T.IfLess(0f, isUsable, store.MeanMagnitude.As<T>()[vector], 1f);
        store.MeanMagnitude.As<T>()[vector] = level;
        for (int t = 0; t < _scans; t++)
        {
            magnitude[t] = T.IfLess(0f, isUsable, magnitude[t] / level, 1f);
            sums[t] = T.MulAdd(magnitude[t], isUsable, sums[t]);
        }

        for (int t = images.HasPhase && T.AnyLess(isUsable, 1f) ? 0 : _scans; t < _scans; t++)
        {
            phase[t] = T.IfLess(0f, isUsable, phase[t], 0f);
        }
    }
}
