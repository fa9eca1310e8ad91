using CvMpFast.Data;
using CvMpFast.Files.Formats;

namespace CvMpFast.Files.Group;

/// <summary>One volume of a file. <paramref name="Tail"/> is its path from where the list's paths part.</summary>
internal sealed record GivenMap(VolumeQueue Queue, int Volume, string Tail)
{
    public string Path => Queue.File.Name;

    public int Volumes => Queue.File.Scans;

    /// <summary>The subject that its path names, if any.</summary>
    public string? Subject { get; init; }

    public string Name => Volumes > 1 ? Invariant($"{Tail}, volume {Volume + 1}") : Tail;

    /// <summary>Its values, with 0 for a background that is not quite 0.</summary>
    public float[] Read()
    {
        float[] values = Queue.Take(Volume);
        if (BackgroundLimit(values, Queue.File.Format) is > 0 and var limit)
        {
            foreach (ref float value in values.AsSpan())
            {
                value = Math.Abs(value) <= limit ? 0 : value;
            }
        }

        return values;
    }

    public float[] ReadErrors()
    {
        // Interpolation leaves a few small negative values at an edge.
        const double MostNegative = 0.1;
        float[] values = Queue.Take(Volume);
        int negative = 0, positive = 0;
        foreach (float value in values)
        {
            negative += value < 0 ? 1 : 0;
            positive += value > 0 ? 1 : 0;
        }

        return negative > MostNegative * positive
            ? throw new InputException($"{Name}: many of its values are negative, so it is no standard error.")
            : values;
    }

    /// <summary>
    /// Integers with an intercept round 0 to within half a step. Floats have a background if many are tiny, and few lie
    /// between those and the rest: a smooth map's values fade to 0 without such a gap.
    /// </summary>
    private static double BackgroundLimit(float[] values, SampleFormat format)
    {
        const double HalfStep = 0.501, Tiny = 1e-5, Small = 1e-3, LeastShare = 0.01, MostBetween = 0.2;
        const int Sampled = 5000;
        float[] sizes = [.. Numbers.SampleOfGrid(values.Length, Sampled)
            .Select(voxel => Math.Abs(values[voxel])).Where(size => size > 0 && float.IsFinite(size))];
        bool isRounded = format.Type < SampleType.Float32 && format.Intercept != 0;
        double bright = sizes.Length > 0 ? Numbers.Bright(sizes) : 0;
        double limit = isRounded ? HalfStep * Math.Abs(format.Slope) : Tiny * bright;
        int below = sizes.Count(size => size <= limit), between = sizes.Count(size => size <= Small * bright) - below;
        bool areMany = below > Math.Max(LeastShare * sizes.Length, 2);
        return areMany && (isRounded || between < MostBetween * below) ? limit : 0;
    }
}

/// <summary>Reads a file's volumes once, in order. Each is held until a thread takes it.</summary>
internal sealed class VolumeQueue(ImageFile file) : IDisposable
{
    private readonly Dictionary<int, float[]> _waiting = [];
    private IEnumerator<float[]>? _volumes = file.Volumes().GetEnumerator();
    private int _read;

    /// <summary>What stopped the reading. Every thread that waits for a later volume gets it.</summary>
    private InputException? _fault;

    public ImageFile File { get; } = file;

    public float[] Take(int volume)
    {
        lock (_waiting)
        {
            try
            {
                while (_read <= volume && _volumes?.MoveNext() == true)
                {
                    _waiting[_read++] = _volumes.Current;
                }
            }
            catch (InputException fault)
            {
                _fault = fault;
            }

            if (_read == File.Scans)
            {
                Dispose();
            }

            return _waiting.Remove(volume, out float[]? values) ? values : throw _fault!;
        }
    }

    /// <summary>Drops the reader too, since it holds its last volume.</summary>
    public void Dispose()
    {
        _volumes?.Dispose();
        _volumes = null;
    }
}
