using System.Runtime.CompilerServices;
using CvMpFast.Scheduling;
using CvMpFast.Simd;

namespace CvMpFast.Voxels;

/// <summary>
/// What the first few whole volumes of a run show. The mask comes from these, so that the rest of the run can stream
/// straight into masked storage and the file is inflated once.
/// </summary>
internal sealed unsafe class FirstScans<T>
    where T : unmanaged, ILanes<T>
{
    public const int Count = 8;
    private const int ChunkVoxels = 1024;

    private readonly RunImages _images;
    private readonly ScanBatch[] _batches;

    public FirstScans(RunImages images, ScanBatch[] batches, FitContext context)
    {
        _images = images;
        _batches = [.. batches.Select(batch => batch with { Count = Math.Min(batch.Count, Count) })];
        Brightness = new float[Block.Pad(images.First.Grid.Voxels)];
        var parts = new (ValueRange First, ValueRange Second, bool Differ)[(Brightness.Length + ChunkVoxels - 1) / ChunkVoxels];
        context.ForEach(parts.Length, chunk => parts[chunk] = Summarise(chunk * ChunkVoxels, Math.Min((chunk + 1) * ChunkVoxels, Brightness.Length)));
        FirstRange = ValueRange.Join(parts.Select(part => part.First));
        SecondRange = ValueRange.Join(parts.Select(part => part.Second));
        PlanesAreEqual = images.Sources.Length == 2 && !parts.Any(part => part.Differ) && FirstRange.Max > FirstRange.Min;
    }

    /// <summary>The mean magnitude of each voxel over its finite values.</summary>
    public float[] Brightness { get; }

    public ValueRange FirstRange { get; }

    public ValueRange SecondRange { get; }

    private bool PlanesAreEqual { get; }

    /// <summary>Refuses images that are not what their flags say.</summary>
    public void CheckRoles(FitSettings settings, FitLog log)
    {
        string first = _images.First.Name, second = _images.Sources[^1].Name;
        if (PlanesAreEqual)
        {
            throw new InputException($"{first} and {second} hold the same values: the same image was given twice.");
        }

        if (_images.IsCartesian)
        {
            return;
        }

        bool isSigned = FirstRange.Negatives > 0.1 * FirstRange.Count && FirstRange.Min < -0.2 * FirstRange.Max;
        bool isLikePhase = PhaseCoding.LooksLikePhase(FirstRange) && settings.PhaseRange is null;
        if (_images.HasPhase && SecondRange.Min >= 0 && (isSigned || isLikePhase) && !PhaseCoding.LooksLikePhase(SecondRange))
        {
            throw new InputException($"Magnitude and phase seem to be swapped: --magnitude {first} runs from {FirstRange}, and --phase {second} from {SecondRange}.");
        }

        if (isSigned && (_images.HasPhase || isLikePhase))
        {
            throw new InputException($"{first}: it runs from {FirstRange}, and a magnitude is never negative. Is it a phase image, or a real part for --real?");
        }

        if (isSigned)
        {
            log.Warn($"{first}: it runs from {FirstRange}, and a magnitude is never negative. If its mean was removed, give a --mask.");
        }
    }

    [MethodImpl(Kernel.Hot)]
    private static T MeanMagnitude(LaneColumn<T> first, LaneColumn<T> imaginary, int scans)
    {
        T sum = 0f, count = 0f;
        for (int t = 0; t < scans; t++)
        {
            // The probe is 0 for finite values, and NaN otherwise.
            T size = Trigonometry.Modulus(first[t], imaginary[t]), probe = (first[t] * 0f) + (imaginary[t] * 0f);
            sum += T.IfLess(probe, 1f, size * (1f / Count), 0f);
            count += T.IfLess(probe, 1f, 1f / Count, 0f);
        }

        return T.IfLess(0f, count, sum / count, 0f);
    }

    private (ValueRange, ValueRange, bool) Summarise(int firstVoxel, int endVoxel)
    {
        using var arena = new Arena();
        int scans = _batches[0].Count, length = (endVoxel - firstVoxel) * scans;
        float* first = arena.Take<float>(length), second = arena.Take<float>(length), zeros = arena.Take<float>(Block.Size * scans);
        long* offsets = arena.Take<long>(2 * Block.Size);
        for (int voxel = firstVoxel, at = 0; voxel < endVoxel; voxel += Block.Size, at += Block.Size * scans)
        {
            for (int source = 0; source < _batches.Length; source++)
            {
                _images.Sources[source].FillOffsets(voxel, offsets + (source * Block.Size));
            }

            _images.Gather(_batches, offsets, first + at, second + at);
            for (int lane = 0; lane < Block.Size; lane += T.Count)
            {
                T mean = MeanMagnitude(new((T*)(first + at + lane), 0), new((T*)((_images.IsCartesian ? second + at : zeros) + lane), 0), scans);
                Unsafe.WriteUnaligned(ref Unsafe.As<float, byte>(ref Brightness[voxel + lane]), mean);
            }
        }

        bool differ = !new Span<int>(first, length).SequenceEqual(new Span<int>(second, length));
        return (ValueRange.Of((T*)first, length / T.Count), _images.HasPhase ? ValueRange.Of((T*)second, length / T.Count) : ValueRange.Empty, differ);
    }
}
