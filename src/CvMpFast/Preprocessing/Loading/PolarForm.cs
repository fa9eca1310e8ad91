using System.Runtime.CompilerServices;
using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Preprocessing;

/// <summary>Turns stored values into relative magnitude and radians, and sets aside unusable voxels.</summary>
internal sealed class PolarForm<T>(
    VoxelStore store, RunImages images, bool isResampled, ResolvedSettings settings, FitContext context)
    where T : unmanaged, ILanes<T>
{
    private readonly int _scans = store.Scans;

    /// <summary>Resampling leaves real and imaginary parts, whatever the images held.</summary>
    private readonly bool _isCartesian = images.IsCartesian || (isResampled && images.HasPhase);

    /// <summary>
    /// <paramref name="firstPhases"/> is the phase image's range in the whole volumes of the first scans, and
    /// <paramref name="isCovered"/> marks the stored voxels that stayed in the field of view.
    /// </summary>
    public void Convert(ValueRange firstPhases, bool[] isCovered, bool[] isWanted, FitLog log)
    {
        var chunks = store.Layout.Chunks;
        var coding = images.HasPhase && !_isCartesian ? RecognisePhase(firstPhases, log) : null;
        if (settings.BadScans == BadScanHandling.Auto)
        {
            context.ForEach(store.Layout.SliceChunks.Length, slice => LostSlices.Zero(store, slice));
        }

        var scanSums = new double[chunks.Length][];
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

        var totals = new double[_scans];
        Array.ForEach(scanSums, sums => Numbers.AddScaled(totals, sums, 1));
        Diagnostic[] found = [.. ScanChecks.Of(totals, images.First.Name, settings.Given)];
        log.Add(found.Length == 0 && HalvesDiffer() ? [Diagnostic.UnlikeHalves(images.First.Name)] : found);
    }

    /// <summary>
    /// Two images in one file can have one mean. But then most voxels change between the run's halves by a fifth of
    /// themselves, and by far more than from scan to scan.
    /// </summary>
    private bool HalvesDiffer()
    {
        const double LeastChange = 0.2, BeyondNoise = 8;
        int[] sample = [.. Numbers.Sample(store.Layout.StoreSize, 60).Where(index => store.IsAnalysed[index])];
        return _scans >= 10 && 2 * sample.Count(Changes) > sample.Length;

        bool Changes(int index)
        {
            var column = store.Magnitude<T>(index / T.Count);
            double[] series = [.. Enumerable.Range(0, _scans).Select(t => (double)Lane.At(column[t], index % T.Count))];
            double noise = Numbers.Median([.. series.Zip(series.Skip(1), (one, next) => Math.Abs(next - one))]);
            double change = Numbers.Median(series.AsSpan(_scans / 2)) - Numbers.Median(series.AsSpan(0, _scans / 2));
            return Math.Abs(change) > Math.Max(LeastChange, BeyondNoise * noise);
        }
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
    private double[] Convert(Chunk chunk, PhaseCoding? coding, bool[] isCovered, bool[] isWanted)
    {
        using var arena = new Arena();
        var sums = arena.Lanes<T>(_scans * Block.Size);
        int[] voxels = store.Layout.Voxels;
        for (int block = chunk.FirstBlock; block < chunk.EndBlock; block++)
        {
            if (_isCartesian)
            {
                VolumeReader<T>.ToPolar(store.MagnitudeBlock(block).As<T>(), store.PhaseBlock(block).As<T>());
            }

            coding?.ToRadians(store.PhaseBlock(block).As<T>());
            for (int i = block * Block.Size; i < (block + 1) * Block.Size; i++)
            {
                store.IsUsable[i] = voxels[i] >= 0 && isCovered[voxels[i]] ? 1 : 0;
            }

            for (int vector = block * Block.Vectors<T>(); vector < (block + 1) * Block.Vectors<T>(); vector++)
            {
                Normalise(vector, new(sums, vector));
            }
        }

        for (int i = chunk.FirstIndex; i < chunk.EndIndex; i++)
        {
            store.IsAnalysed[i] = store.HoldsUsable(i) && isWanted[voxels[i]];
        }

        return [.. Enumerable.Range(0, _scans).Select(t => Block.Sum(sums.From(t * Block.Vectors<T>())))];
    }

    /// <summary>1 where the series is finite and not constant. One NaN or infinity spoils the mean size too.</summary>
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
        T varies = Varies(magnitude, out T mean) * (settings.UsesPhase ? Varies(phase, out _) : 1f);
        T isUsable = store.IsUsable.As<T>()[vector] *= varies;
        mean = T.IfLess(0f, isUsable, mean, 1f);
        store.MeanMagnitude.As<T>()[vector] = mean;
        for (int t = 0; t < _scans; t++)
        {
            magnitude[t] = T.IfLess(0f, isUsable, magnitude[t] / mean, 1f);
            sums[t] = T.MulAdd(magnitude[t], isUsable, sums[t]);
        }

        for (int t = images.HasPhase && T.AnyLess(isUsable, 1f) ? 0 : _scans; t < _scans; t++)
        {
            phase[t] = T.IfLess(0f, isUsable, phase[t], 0f);
        }
    }
}
