using System.Runtime.CompilerServices;
using CvMpFast.Runtime;

namespace CvMpFast.Inference;

/// <summary>Takes vectors of series to their DCT coefficients, on one thread.</summary>
internal sealed class CosineProjection<T>(Arena arena, CosineBasis basis)
    where T : unmanaged, ILanes<T>
{
    private readonly LaneBuffer<T> _slopes = arena.Take<T>(LaneMatrix.Pad(basis.Nuisance.Count));
    private readonly LaneBuffer<T> _fitted = arena.Take<T>(LaneMatrix.Pad(basis.Design.Scans), zeroed: false);
    private readonly LaneBuffer<ComplexLanes<T>> _scratch = basis.Transform.Scratch<T>(arena);

    /// <summary>
    /// Clears the series of the nuisance in place, and writes the coefficients of what is left. The transform is the
    /// basis's, delayed to the times of the series.
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    public void Apply(LaneBuffer<T> series, CosineTransform transform, LaneBuffer<T> coefficients)
    {
        basis.Project.Multiply(series, _slopes);
        basis.Expand.Multiply(_slopes, _fitted);
        LaneSeries.AddScaled(series, _fitted, -1f, basis.Design.Scans);
        transform.Apply(series, coefficients, _scratch);
    }
}
