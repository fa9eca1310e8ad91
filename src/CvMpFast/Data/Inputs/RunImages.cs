using CvMpFast.Runtime;

namespace CvMpFast.Data;

/// <summary>The images of a run that a model reads, checked against each other.</summary>
internal sealed class RunImages
{
    public RunImages(Run run, FitSettings settings, bool usesPhase)
    {
        bool isPolar = run is { Magnitude: not null, Real: null, Imaginary: null, Complex: null };
        IsCartesian = run is { Magnitude: null, Phase: null }
            and ({ Real: not null, Imaginary: not null, Complex: null }
                or { Real: null, Imaginary: null, Complex: not null });
        if (!isPolar && !IsCartesian)
        {
            throw Run.WrongImages();
        }

        Run = run;
        First = run.First;
        var (x, y, z) = run.VoxelSize ?? new(1, 1, 1);
        if (!(Math.Min(x, Math.Min(y, z)) > 0 && double.IsFinite(x + y + z)))
        {
            throw new InputException(Invariant($"{First.Name}: a voxel size of {x} by {y} by {z} mm cannot be right."));
        }

        foreach (var image in new[] { First, run.Second }.OfType<ImageSeries>())
        {
            Check(image, run);
        }

        if (run.Mask is { } mask && (mask.Grid != First.Grid || mask.Scans != 1 || mask.Format.IsComplex))
        {
            throw new InputException(
                $"{mask.Name}: a mask is one real volume on the data's grid. "
                + $"It is {Shape(mask)}, and {First.Name} is {Shape(First)}.");
        }

        Sources = run.Second is { } second && (usesPhase || IsCartesian) ? [First, second] : [First];
        HasPhase = IsCartesian || Sources.Length == 2;
        Scans = First.Scans - settings.DropFirst - settings.DropLast;
        if (Scans < 1)
        {
            throw new InputException(
                Invariant($"{First.Name}: --drop-first and --drop-last leave none of its {First.Scans} scans."));
        }
    }

    public Run Run { get; }

    public ImageSeries First { get; }

    public int RunIndex { get; init; }

    /// <summary>
    /// Whether its mask was made for this run, and so moves with it. A shared mask is the first run's.
    /// </summary>
    public bool HasOwnMask { get; init; }

    /// <summary>Which of the run's echoes these are, from 0.</summary>
    public int Echo { get; init; }

    public long FloatsPerVoxel => Scans * (HasPhase ? 2L : 1);

    public ImageSeries[] Sources { get; }

    /// <summary>Whether the two series are the real and imaginary parts, and not the magnitude and the phase.</summary>
    public bool IsCartesian { get; }

    /// <summary>Whether there is a second series.</summary>
    public bool HasPhase { get; }

    public int Scans { get; }

    /// <summary>
    /// Copies one block of voxels from a batch of each source, given a block of offsets for each source.
    /// </summary>
    public void Gather(
        ReadOnlySpan<ScanBatch> batches, LaneBuffer<long> offsets, LaneBuffer<float> first, LaneBuffer<float> second)
    {
        First.Format.Gather(batches[0], offsets, first, imaginary: false);
        if (HasPhase)
        {
            var secondOffsets = offsets.Row(Sources.Length - 1, Block.Size);
            Sources[^1].Format.Gather(batches[^1], secondOffsets, second, imaginary: Sources.Length == 1);
        }
    }

    /// <summary>The same for a block of consecutive voxels, whose offsets are first found.</summary>
    public void GatherFrom(
        int voxel, ScanBatch[] batches, LaneBuffer<long> offsets, LaneBuffer<float> first, LaneBuffer<float> second)
    {
        First.FillOffsets(voxel, offsets);
        Sources[^1].FillOffsets(voxel, offsets.Row(Sources.Length - 1, Block.Size));
        Gather(batches, offsets, first, second);
    }

    private static string Shape(ImageSeries image) => Invariant($"{image.Grid}x{image.Scans}");

    private static void Check(ImageSeries image, Run run)
    {
        if (image.Format.IsComplex != (image == run.Complex))
        {
            throw new InputException(image.Format.IsComplex
                ? $"{image.Name}: it holds complex numbers. Give it as --complex."
                : $"{image.Name}: it holds real numbers, so it cannot be --complex. Give it as --magnitude or --real.");
        }

        if (image.Scans == 1)
        {
            throw new InputException(
                $"{image.Name}: it is a single 3-D volume ({image.Grid}), and a fit needs a 4-D time series.");
        }

        if (image.Grid != run.First.Grid || image.Scans != run.First.Scans)
        {
            throw new InputException(
                $"{image.Name} is {Shape(image)}, but {run.First.Name} is {Shape(run.First)}. "
                + "They need the same grid and scans.");
        }
    }
}
