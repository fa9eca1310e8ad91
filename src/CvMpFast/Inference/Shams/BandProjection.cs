using System.Runtime.CompilerServices;
using CvMpFast.Runtime;

namespace CvMpFast.Inference;

/// <summary>Takes vectors of series to their coefficients in a <see cref="RunBand"/>, on one thread.</summary>
internal sealed class BandProjection<T>(Arena arena, RunBand band)
    where T : unmanaged, ILanes<T>
{
    private readonly LaneBuffer<T> _slopes = arena.Take<T>(LaneMatrix.Pad(band.Nuisance.Count));
    private readonly LaneBuffer<T> _fitted = arena.Take<T>(LaneMatrix.Pad(band.Design.Scans), zeroed: false);
    private readonly LaneBuffer<ComplexLanes<T>> _scratch = band.Transform.Scratch<T>(arena);

    /// <summary>Clears the series of the nuisance in place, and writes the coefficients of what is left.</summary>
    /// <param name="series">One vector for each scan.</param>
    /// <param name="transform">The band's, delayed to the times of the series.</param>
    /// <param name="coefficients">Gets one vector for each cosine.</param>
    [MethodImpl(Kernel.Hot)]
    public void Apply(LaneBuffer<T> series, CosineTransform transform, LaneBuffer<T> coefficients)
    {
        band.Project.Multiply(series, _slopes);
        band.Expand.Multiply(_slopes, _fitted);
        LaneSeries.AddScaled(series, _fitted, -1f, band.Design.Scans);
        transform.Apply(series, coefficients, _scratch);
    }
}
