using System.Numerics.Tensors;
using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Inference;

/// <summary>
/// Filters a run's coefficient images to each smoothing width: smooth(image − its local mean), or smooth(image). It
/// owns the stacks of images, which serve one component after the other.
/// </summary>
internal sealed class SpatialFilters<T> : IDisposable
    where T : unmanaged, ILanes<T>
{
    private readonly Arena _arena = new();
    private readonly SubsampledGrid<T>[] _grids;
    private readonly int _storeSize;
    private readonly LocalMean<T> _localMean;
    private readonly Blur<T>[] _blurs;

    /// <summary>
    /// With a grid for each width, the finest first, and room for so many images. <paramref name="voxels"/> has the
    /// voxel of each store index, and −1 where it is not analysed.
    /// </summary>
    public SpatialFilters(SmoothingWidths widths, SubsampledGrid<T>[] grids, int[] voxels, int images)
    {
        _grids = grids;
        _storeSize = voxels.Length;
        _localMean = widths.MeanOver<T>(voxels);
        _blurs = Array.ConvertAll(grids, grid => grid.BlurFrom(voxels));
        Filtered = [.. grids.Select((grid, i) =>
            new ImageStack(_arena, images, i == 0 ? Math.Max(_storeSize, grid.PaddedCount) : grid.PaddedCount))];
    }

    /// <summary>Where the caller puts the images. Those of the finest width replace them.</summary>
    public ImageStack Unfiltered => Filtered[0];

    public ImageStack[] Filtered { get; }

    /// <summary>Any number of threads may filter different images at once.</summary>
    public void Apply(int image)
    {
        using var arena = new Arena();
        var plain = arena.Take<float>(_storeSize, zeroed: false);
        var highPassed = arena.Take<float>(_storeSize, zeroed: false);
        var results = arena.Take<float>(_grids.Max(grid => grid.PaddedCount), zeroed: false);
        Unfiltered.Read(image, firstVoxel: 0, plain);
        _localMean.Apply(plain.As<T>(), highPassed.As<T>());
        TensorPrimitives.Subtract(plain.Span, highPassed.Span, highPassed.Span);
        foreach (var (grid, blur, stack) in _grids.Zip(_blurs, Filtered))
        {
            blur.Apply(grid.Width.IsHighPassed ? highPassed : plain, results);
            stack.Write(image, firstVoxel: 0, results.Slice(0, grid.PaddedCount));
        }
    }

    public void Dispose() => _arena.Dispose();
}
