using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Preprocessing;

/// <summary>
/// Smooths a scan and undoes a pose in one step, for motion estimation. Smoothing widens the range from which the
/// estimate converges, and removes the aliased detail that would pull it towards whole voxels. It is the
/// <see cref="Resampler{T}"/> with a bell for its kernel, so the smoothing costs no pass of its own.
/// </summary>
internal sealed class Smoother<T>
    where T : unmanaged, ILanes<T>
{
    /// <summary>The bell's radius in the finest voxels: a standard deviation of 1.2 of them.</summary>
    private const float WidestRadius = 4;

    /// <summary>A narrower bell would not move evenly with a shift of less than a voxel.</summary>
    private const float NarrowestRadius = 2.5f;

    /// <summary>An axis with fewer voxels, as across a thin slab, has none to lose to a wide bell.</summary>
    private const int ShortAxis = 16;

    /// <summary>Every second voxel holds all that a bell wider than this leaves.</summary>
    private const float HalvingRadius = 3.2f;

    private readonly VolumeFrame _frame;
    private readonly Resampler<T> _resampler;
    private readonly Volume _first, _result;

    public Smoother(Arena arena, VolumeFrame frame)
    {
        _frame = frame;
        Kernels = [.. Enumerable.Range(0, 3).Select(KernelOf)];
        _resampler = new(arena, frame.Size, new(Kernels[0].Stride, Kernels[1].Stride, Kernels[2].Stride));
        _first = new(arena, frame.Size with { Z = _resampler.Output.Z });
        _result = _resampler.NewTarget(arena, _resampler.Output.Z);
    }

    public AxisKernel[] Kernels { get; }

    /// <summary>The smoothed scan, moved back by the pose. It is transposed, and holds until the next call.</summary>
    public Volume Apply(Volume scan, Pose pose)
    {
        _resampler.Start(scan, _frame.InVoxels(pose.ToMap()), Kernels, _first);
        for (int w = 0; w < _result.Size.Z; w++)
        {
            _resampler.FinishPlane(_first, _resampler.WholePlane(w), _result.Plane(w));
        }

        return _result;
    }

    private AxisKernel KernelOf(int axis)
    {
        float radius = (float)(WidestRadius * _frame.Spacing.Min() / _frame.Spacing[axis]);
        radius = _frame.Size[axis] < ShortAxis ? NarrowestRadius : Math.Max(radius, NarrowestRadius);

        return new(radius, Band: 0, Stride: radius > HalvingRadius ? 2 : 1);
    }
}
