using System.Runtime.CompilerServices;
using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Inference;

/// <summary>
/// Filters a run's <see cref="BandImages{T}"/> to each scale: smooth(image − its local mean), or smooth(image). It owns
/// the stacks of images, which serve one component after the other.
/// </summary>
internal sealed class BandFilters<T> : IDisposable
    where T : unmanaged, ILanes<T>
{
    private readonly Arena _arena = new();
    private readonly SearchScale<T>[] _scales;
    private readonly FitContext _context;
    private readonly VoxelRows _voxels;
    private readonly SheafBlur<T> _mean;
    private readonly SheafBlur<T>[] _blurs;

    /// <summary>One sheaf less its local mean.</summary>
    private readonly Sheaf<T> _highPassed;

    /// <summary>1 / blur(1), which makes blur(image) a mean over the analysed voxels alone.</summary>
    private readonly LaneBuffer<float> _meanFactors;

    /// <param name="widths">The fit's widths.</param>
    /// <param name="scales">Its scales, the finest first.</param>
    /// <param name="voxels">The run's analysed voxels.</param>
    /// <param name="images">The most images that a component has.</param>
    /// <param name="context">The workers.</param>
    public BandFilters(SearchWidths widths, SearchScale<T>[] scales, VoxelRows voxels, int images, FitContext context)
    {
        int slots = voxels.Slots;
        _scales = scales;
        _context = context;
        _voxels = voxels;
        _mean = new(_voxels, _voxels, widths.AlongMean);
        _blurs = Array.ConvertAll(scales, scale => scale.From(_voxels));
        Filtered = [.. scales.Select((scale, i) =>
            new ImageStack<T>(_arena, images, i == 0 ? Math.Max(slots, scale.Slots) : scale.Slots))];
        _highPassed = Sheaf<T>.OfFloats(_arena.Take<T>(slots, zeroed: false));
        _meanFactors = _arena.Take<float>(slots);
        FindMeanFactors();
    }

    /// <summary>Where the caller puts the images. The finest scale's take their place.</summary>
    public ImageStack<T> Unfiltered => Filtered[0];

    /// <summary>Each scale's images.</summary>
    public ImageStack<T>[] Filtered { get; }

    /// <summary>What the stacks and the high-passed sheaf take, for the memory estimate.</summary>
    public static long FloatsPerVoxel(int images, double pointsPerVoxel) =>
        T.Count + (long)(pointsPerVoxel * ImageStack<T>.Pad(images) / 2);

    /// <summary>Filters the first so many images.</summary>
    public void Apply(int images)
    {
        var plain = Slabs(isHighPassed: false);
        var highPassed = Slabs(isHighPassed: true);
        for (int sheaf = 0; sheaf < ImageStack<T>.Sheaves(images); sheaf++)
        {
            var image = Unfiltered.Sheaf(sheaf);
            _context.ForEach(_mean.Slabs + plain.Length, item =>
            {
                if (item < _mean.Slabs)
                {
                    HighPass(item, image);
                }
                else
                {
                    Smooth(plain[item - _mean.Slabs], image, sheaf);
                }
            });
            _context.ForEach(highPassed.Length, item => Smooth(highPassed[item], _highPassed, sheaf));
            foreach (var (scale, stack) in _scales.Zip(Filtered))
            {
                Fill(stack.Sheaf(sheaf), scale.Count, scale.Slots, 0);
            }
        }
    }

    public void Dispose() => _arena.Dispose();

    private static void Fill(Sheaf<T> sheaf, int first, int end, float value)
    {
        for (int slot = first; slot < end; slot++)
        {
            sheaf[slot] = value;
        }
    }

    private (int Scale, int Slab)[] Slabs(bool isHighPassed) => [.. _blurs.SelectMany((blur, scale) => Enumerable
        .Range(0, _scales[scale].Width.IsHighPassed == isHighPassed ? blur.Slabs : 0).Select(slab => (scale, slab)))];

    private void Smooth((int Scale, int Slab) piece, Sheaf<T> source, int sheaf) =>
        _blurs[piece.Scale].Apply(piece.Slab, source, Filtered[piece.Scale].Sheaf(sheaf));

    [MethodImpl(Kernel.Hot)]
    private void HighPass(int slab, Sheaf<T> image)
    {
        var result = _highPassed;
        _mean.Apply(slab, image, result);
        foreach (var (slot, _) in _voxels.Planes(_mean.PlanesOf(slab)))
        {
            result[slot] = image[slot] - (result[slot] * _meanFactors[slot]);
        }
    }

    private void FindMeanFactors()
    {
        var ones = Unfiltered.Sheaf(0);
        Fill(ones, 0, _voxels.Slots, 1);
        _context.ForEach(_mean.Slabs, slab =>
        {
            _mean.Apply(slab, ones, _highPassed);
            foreach (var (slot, _) in _voxels.Planes(_mean.PlanesOf(slab)))
            {
                T share = _highPassed[slot];
                _meanFactors[slot] = 1 / Math.Max(Lane.Floats(ref share)[0], SearchWidths.LeastMeanShare);
            }
        });
    }
}
