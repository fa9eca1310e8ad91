using System.Runtime.CompilerServices;
using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Inference;

/// <summary>
/// What the test keeps of one component of a run at one <see cref="SearchScale{T}"/>: each point's whitened
/// coefficients. They outlive the run's series, so that any number of shams can be drawn once all runs are read. A
/// coefficient takes one byte, and four share a 32-bit word: [vector of points][group of four].
/// </summary>
internal sealed class BandSeries<T>
    where T : unmanaged, ILanes<T>
{
    private const int Group = LaneBytes.PerWord;

    private readonly int _groups;
    private readonly LaneBuffer<T> _words, _steps;

    /// <param name="arena">Holds the bytes.</param>
    /// <param name="images">The filtered coefficients, an image for each cosine.</param>
    /// <param name="scale">Their points.</param>
    /// <param name="band">Their band.</param>
    public BandSeries(Arena arena, ImageStack<T> images, SearchScale<T> scale, RunBand band)
    {
        Band = band;
        Whitening = NoiseSpectrum.Whitening(images, scale.Count, band.Kept);
        Task = Numbers.Orthonormal(band.Design.Task.Select(column => Whitened(band.Of(column.Values))));
        Freedom = Math.Max(band.Kept.Sum() - Task.Count, 1);
        _groups = LaneBytes.Groups(band.Count);

        // A vector may be read from any lane of the last word on, so one more follows.
        _words = arena.Take<T>(((long)_groups * (scale.Slots / T.Count)) + 1, zeroed: false);
        _steps = arena.Lanes<T>(scale.Slots);
        Unexplained = arena.Lanes<T>(scale.Slots);
    }

    public RunBand Band { get; }

    /// <summary>The factor that each coefficient has had.</summary>
    public double[] Whitening { get; }

    /// <summary>Each point's sum of squares outside the task's columns.</summary>
    public LaneBuffer<T> Unexplained { get; }

    /// <summary>The degrees of freedom of that sum.</summary>
    public double Freedom { get; }

    /// <summary>The run's median noise before any filter, which sets its weight among the runs.</summary>
    public double TypicalDeviation { get; init; }

    /// <summary>What <see cref="Unexplained"/> would be in the median voxel, with no filter.</summary>
    public double TypicalSquares { get; init; }

    /// <summary>The whitened task, as orthonormal columns.</summary>
    private List<double[]> Task { get; }

    /// <summary>The floats that a point takes, for the memory estimate.</summary>
    public static int FloatsPerPoint(int coefficients) => (coefficients / Group) + 3;

    /// <summary>A regressor's coefficients in the same unit.</summary>
    public double[] Whitened(double[] coefficients) =>
        [.. coefficients.Zip(Whitening, (value, factor) => value * factor)];

    /// <summary>Whitens and stores some vectors of points.</summary>
    [MethodImpl(Kernel.Hot)]
    public void Store(ImageStack<T> images, Range vectors)
    {
        using var arena = new Arena();
        var task = new LaneMatrix(arena, Task.Count, Band.Count, (j, k) => Task[j][k]);
        var values = arena.Take<T>(ImageStack<T>.Pad(Band.Count));
        var explained = arena.Take<T>(LaneMatrix.Pad(Task.Count));
        for (int vector = vectors.Start.Value; vector < vectors.End.Value; vector++)
        {
            images.Read(vector, values);
            for (int k = 0; k < Band.Count; k++)
            {
                values[k] *= (float)Whitening[k];
            }

            task.Multiply(values, explained);
            T all = LaneSeries.Dot(values, values, Band.Count);
            Unexplained[vector] = T.Max(all - LaneSeries.Dot(explained, explained, Task.Count), 0f);
            _steps[vector] = LaneBytes.Pack(values, _words.Row(vector, _groups));
        }
    }

    /// <summary>From one of a point's words on. The same word of its vector's later points comes next.</summary>
    [MethodImpl(Kernel.Inline)]
    public LaneBuffer<float> WordsFrom(int point, int word) =>
        _words.From(((nint)(point / T.Count) * _groups) + word).Floats.From(point % T.Count);

    /// <summary>What a count of 1 stands for in a point's bytes.</summary>
    [MethodImpl(Kernel.Inline)]
    public float StepOf(int point) => _steps.Floats[point];

    /// <summary>A vector's coefficients times a factor. It writes up to three more, to fill the last group.</summary>
    [MethodImpl(Kernel.Hot)]
    public void Read(int vector, T factor, LaneBuffer<T> target)
    {
        // A byte is moved to the top of its lane, where its sign is the integer's.
        var words = _words.Row(vector, _groups);
        T top = T.FromBits(0xFF000000), unit = factor * _steps[vector] * (1f / (1 << 24));
        for (nint group = 0; group < words.Length; group++, target = target.From(Group))
        {
            T word = words[group];
            target[0] = T.IntegerToFloat(T.ShiftLeft(word, 24)) * unit;
            target[1] = T.IntegerToFloat(T.ShiftLeft(word, 16) & top) * unit;
            target[2] = T.IntegerToFloat(T.ShiftLeft(word, 8) & top) * unit;
            target[3] = T.IntegerToFloat(word & top) * unit;
        }
    }
}
