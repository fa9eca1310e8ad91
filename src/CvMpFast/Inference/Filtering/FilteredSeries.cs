using System.Runtime.CompilerServices;
using CvMpFast.Runtime;

namespace CvMpFast.Inference;

/// <summary>
/// What the test keeps of one component of a run at one smoothing width: the whitened DCT coefficients of each voxel
/// of its <see cref="SubsampledGrid{T}"/>. They outlive the run's series, so that any number of shams can be drawn once
/// all runs are read. A coefficient takes one byte, and four share a 32-bit word: [vector of voxels][word].
/// </summary>
internal sealed class FilteredSeries<T>
    where T : unmanaged, ILanes<T>
{
    private readonly int _wordCount;
    private readonly LaneBuffer<T> _words, _units;

    /// <summary>The whitened task, as orthonormal columns.</summary>
    private readonly List<double[]> _task;

    public FilteredSeries(Arena arena, ImageStack images, SubsampledGrid<T> grid, CosineBasis basis)
    {
        Basis = basis;
        Whitening = NoiseSpectrum.Whitening(images, grid.Count, basis.Kept);
        _task = Numbers.Orthonormal(basis.Design.Task.Select(column => Whitened(basis.Of(column.Values))));
        DegreesOfFreedom = Math.Max(basis.Kept.Sum() - _task.Count, 1);
        _wordCount = LaneBytes.Words(basis.Count);

        // A vector may be read from any lane of the last word on, so one more follows.
        _words = arena.Take<T>(((long)_wordCount * (grid.PaddedCount / T.Count)) + 1, zeroed: false);
        _units = arena.Lanes<T>(grid.PaddedCount);
        TaskSumOfSquares = arena.Lanes<T>(grid.PaddedCount);
        ResidualSumOfSquares = arena.Lanes<T>(grid.PaddedCount);
    }

    public CosineBasis Basis { get; }

    /// <summary>The factor that each coefficient has had.</summary>
    public double[] Whitening { get; }

    /// <summary>What the task's columns explain in each voxel, and what they leave.</summary>
    public LaneBuffer<T> TaskSumOfSquares { get; }

    public LaneBuffer<T> ResidualSumOfSquares { get; }

    public double DegreesOfFreedom { get; }

    public TypicalNoise TypicalNoise { get; init; }

    /// <summary>The floats that a subsampled voxel takes, for the memory estimate.</summary>
    public static int FloatsPerVoxel(int coefficients) => (coefficients / LaneBytes.PerWord) + 4;

    public double[] Whitened(double[] coefficients) =>
        [.. coefficients.Zip(Whitening, (value, factor) => value * factor)];

    /// <summary>Whitens and stores so many vectors of voxels.</summary>
    [MethodImpl(Kernel.Hot)]
    public void Store(ImageStack images, int firstVector, int vectors)
    {
        using var arena = new Arena();
        var task = new LaneMatrix(arena, _task.Count, Basis.Count, (j, k) => _task[j][k]);
        var byImage = arena.Take<T>((long)Basis.Count * vectors, zeroed: false);
        var values = arena.Take<T>(LaneBytes.PerWord * _wordCount);
        var explained = arena.Take<T>(LaneMatrix.Pad(_task.Count));
        double[] whitening = Whitening;
        for (int k = 0; k < whitening.Length; k++)
        {
            images.Read(k, firstVector * T.Count, byImage.Row(k, vectors).Floats);
        }

        for (int vector = firstVector; vector < firstVector + vectors; vector++)
        {
            for (int k = 0; k < whitening.Length; k++)
            {
                values[k] = byImage[(k * vectors) + vector - firstVector] * (float)whitening[k];
            }

            task.Multiply(values, explained);
            T total = LaneSeries.Dot(values, values, whitening.Length);
            TaskSumOfSquares[vector] = LaneSeries.Dot(explained, explained, _task.Count);
            ResidualSumOfSquares[vector] = T.Max(total - TaskSumOfSquares[vector], 0f);
            _units[vector] = LaneBytes.Pack(values, _words.Row(vector, _wordCount));
        }
    }

    /// <summary>From one of a voxel's words on. The same word of its vector's later voxels comes next.</summary>
    [MethodImpl(Kernel.Inline)]
    public LaneBuffer<float> WordsFrom(int voxel, int word) =>
        _words.From(((nint)(voxel / T.Count) * _wordCount) + word).Floats.From(voxel % T.Count);

    /// <summary>What a count of 1 stands for in a voxel's bytes.</summary>
    [MethodImpl(Kernel.Inline)]
    public float UnitOf(int voxel) => _units.Floats[voxel];

    /// <summary>
    /// A vector's coefficients times a factor. It writes whole words, and so up to three values more.
    /// </summary>
    [MethodImpl(Kernel.Inline)]
    public void Read(int vector, T factor, LaneBuffer<T> target) =>
        LaneBytes.Unpack(_words.Row(vector, _wordCount), factor * _units[vector], target);
}
