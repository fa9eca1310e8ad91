using System.Runtime.CompilerServices;
using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Preprocessing;

/// <summary>
/// What the first few whole volumes of a run show. The mask comes from these, so that the rest of the run can stream
/// straight into masked storage.
/// </summary>
internal sealed class FirstScans<T>
    where T : unmanaged, ILanes<T>
{
    public const int Count = 8;
    private const int ChunkVoxels = 1024;

    /// <summary>Interpolation makes a few values negative. An image with more than this share has a sign.</summary>
    private const double SignedShare = 0.1;

    private readonly RunImages _images;
    private readonly ScanBatch[] _batches;
    private readonly bool _areSourcesEqual;

    public FirstScans(RunImages images, ScanBatch[] batches, FitContext context)
    {
        _images = images;
        _batches = [.. batches.Select(batch => batch with { Count = Math.Min(batch.Count, Count) })];
        Brightness = new float[Block.Pad(images.First.Grid.Voxels)];
        int chunks = (Brightness.Length + ChunkVoxels - 1) / ChunkVoxels;
        var parts = new (ValueRange First, ValueRange Second, bool Differ)[chunks];
        context.ForEach(chunks, chunk =>
            parts[chunk] = Summarise(chunk * ChunkVoxels, Math.Min((chunk + 1) * ChunkVoxels, Brightness.Length)));
        FirstRange = ValueRange.Join(parts.Select(part => part.First));
        SecondRange = ValueRange.Join(parts.Select(part => part.Second));
        bool varies = FirstRange.Max > FirstRange.Min;
        _areSourcesEqual = images.Sources.Length == 2 && varies && !parts.Any(part => part.Differ);
    }

    /// <summary>The mean magnitude of each voxel over its finite values.</summary>
    public float[] Brightness { get; }

    public ValueRange FirstRange { get; }

    public ValueRange SecondRange { get; }

    /// <summary>Refuses images that are not what their flags say, and warns of values that look damaged.</summary>
    public void Check(FitSettings settings, FitLog log)
    {
        if (_areSourcesEqual)
        {
            string both = $"{_images.First.Name} and {_images.Sources[^1].Name}";
            throw new InputException($"{both} hold the same values: the same image was given twice.");
        }

        if (!_images.IsCartesian)
        {
            CheckMagnitude(settings, log);
        }

        using var arena = new Arena();
        var sample = new ScanSample(arena, _images, _batches, Brightness);
        log.Add(ValueChecks.Of(_images, sample, FirstRange, SecondRange));
        if (_images is { IsCartesian: false, Sources: [var magnitude, var phase] }
            && PhaseCoding.TryRecognise(phase, SecondRange, settings.PhaseRange, new FitLog()) is { } coding)
        {
            log.Add(new PhaseChecks(magnitude, phase, sample, coding).Of(SecondRange, settings.PhaseRange is not null));
        }
    }

    /// <summary>Resampling needs radians at once, so these scans alone must show a phase image's coding.</summary>
    public PhaseCoding? RecognisePhase(FitSettings settings, FitLog log) =>
        _images is { IsCartesian: false, Sources: [_, var phase] }
            ? PhaseCoding.Recognise(phase, SecondRange, settings.PhaseRange, log)
            : null;

    private void CheckMagnitude(FitSettings settings, FitLog log)
    {
        string first = _images.First.Name, second = _images.Sources[^1].Name;
        bool isSigned = FirstRange.Negatives > SignedShare * FirstRange.Count
            && FirstRange.Min < -ValueChecks.DeepShare * FirstRange.Max;
        bool isLikePhase = PhaseCoding.LooksLikePhase(FirstRange) && settings.PhaseRange is null;
        bool isSecondLikeMagnitude = SecondRange.Min >= 0 && !PhaseCoding.LooksLikePhase(SecondRange);
        if (_images.HasPhase && isSecondLikeMagnitude && (isSigned || isLikePhase))
        {
            throw new InputException(
                $"Magnitude and phase seem to be swapped: --magnitude {first} runs from {FirstRange}, "
                + $"and --phase {second} from {SecondRange}.");
        }

        if (isSigned && (_images.HasPhase || isLikePhase))
        {
            throw new InputException(
                $"{first}: it runs from {FirstRange}, and a magnitude is never negative. "
                + $"Is it a phase image, or a real part for --real? {Advice.Overflow}");
        }

        if (isSigned)
        {
            log.Add(Diagnostic.NegativeMagnitude(first, FirstRange.Extremes));
        }
        else if (ValueChecks.HasOverflowed(_images.First, FirstRange))
        {
            log.Add(Diagnostic.OverflowedMagnitude(first, FirstRange.Extremes));
        }
    }

    [MethodImpl(Kernel.Hot)]
    private static T MeanMagnitude(LaneColumn<T> first, LaneColumn<T> imaginary, int scans)
    {
        T sum = 0f, count = 0f;
        for (int t = 0; t < scans; t++)
        {
            T zeroIfFinite = (first[t] * 0f) + (imaginary[t] * 0f);
            sum += T.IfLess(zeroIfFinite, 1f, Trigonometry.Modulus(first[t], imaginary[t]) * (1f / Count), 0f);
            count += T.IfLess(zeroIfFinite, 1f, 1f / Count, 0f);
        }

        return T.IfLess(0f, count, sum / count, 0f);
    }

    private (ValueRange, ValueRange, bool) Summarise(int firstVoxel, int endVoxel)
    {
        using var arena = new Arena();
        int scans = _batches[0].Count, length = (endVoxel - firstVoxel) * scans;
        LaneBuffer<float> first = arena.Take<float>(length), second = arena.Take<float>(length);
        var zeros = arena.Take<float>(Block.Size * scans);
        var offsets = arena.Take<long>(2 * Block.Size);
        for (int voxel = firstVoxel, at = 0; voxel < endVoxel; voxel += Block.Size, at += Block.Size * scans)
        {
            _images.GatherFrom(voxel, _batches, offsets, first.From(at), second.From(at));
            var real = first.From(at).As<T>();
            var imaginary = (_images.IsCartesian ? second.From(at) : zeros).As<T>();
            var means = Lane.Vectors<T>(Brightness.AsSpan(voxel, Block.Size));
            for (int vector = 0; vector < means.Length; vector++)
            {
                means[vector] = MeanMagnitude(new(real, vector), new(imaginary, vector), scans);
            }
        }

        bool differ = !first.As<int>().Span.SequenceEqual(second.As<int>().Span);
        var secondRange = _images.HasPhase ? ValueRange.Of(second.As<T>()) : ValueRange.Empty;
        return (ValueRange.Of(first.As<T>()), secondRange, differ);
    }
}
