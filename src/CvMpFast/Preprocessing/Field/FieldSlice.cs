using System.Runtime.CompilerServices;
using CvMpFast.Data;
using CvMpFast.Glm;
using CvMpFast.Runtime;

namespace CvMpFast.Preprocessing;

/// <summary>What the fit of a slice's field needs: its usable voxels, their terms, and its phase design.</summary>
internal sealed class FieldSlice
{
    private readonly LaneMatrix _projection;

    /// <summary><paramref name="projection"/> is Q' of the design. The voxels' terms are written here.</summary>
    public FieldSlice(VoxelStore store, int index, StoreRows terms, DesignMatrix design, LaneMatrix projection)
    {
        Store = store;
        Index = index;
        Terms = terms;
        Design = design;
        _projection = projection;
        int left = int.MaxValue, right = 0, top = int.MaxValue, bottom = 0;
        foreach (var (_, across, down) in UsableVoxels())
        {
            (left, right) = (Math.Min(left, across), Math.Max(right, across));
            (top, bottom) = (Math.Min(top, down), Math.Max(bottom, down));
            Voxels++;
        }

        foreach (var (storeIndex, across, down) in UsableVoxels())
        {
            float a = ((2f * across) - left - right) / Math.Max(right - left, 1);
            float b = ((2f * down) - top - bottom) / Math.Max(bottom - top, 1);
            ReadOnlySpan<float> values = [1, a, b, a * a, a * b, b * b];
            for (int j = 0, inUse = TermsInUse; j < inUse; j++)
            {
                terms[j][storeIndex] = values[j];
            }
        }
    }

    public VoxelStore Store { get; }

    public int Index { get; }

    /// <summary>A row for each of the <see cref="FieldTerms"/>, which is 0 where the term is not in use.</summary>
    public StoreRows Terms { get; }

    public DesignMatrix Design { get; }

    public int Voxels { get; }

    public int TermsInUse => FieldTerms.For(Voxels);

    public IEnumerable<(int StoreIndex, int Across, int Down)> UsableVoxels()
    {
        for (var (storeIndex, end) = Store.Layout.StoreRangeOf(Index); storeIndex < end; storeIndex++)
        {
            if (Store.HoldsUsable(storeIndex))
            {
                var (across, down) = Store.Layout.Geometry.InSlice(Store.Layout.Voxels[storeIndex]);
                yield return (storeIndex, across, down);
            }
        }
    }

    /// <summary>target[t] = phase[t] − Σ c[t][j] · term j, for one vector of voxels.</summary>
    [MethodImpl(Kernel.Hot)]
    public void Subtract<T>(ReadOnlySpan<float> c, int vector, LaneBuffer<T> target)
        where T : unmanaged, ILanes<T>
    {
        var phase = Store.Phase<T>(vector);
        T a = Terms.At<T>(1, vector), b = Terms.At<T>(2, vector);
        T aa = Terms.At<T>(3, vector), ab = Terms.At<T>(4, vector), bb = Terms.At<T>(5, vector);
        for (nint t = 0; c.Length >= FieldTerms.Count; t++, c = c[FieldTerms.Count..])
        {
            T curved = T.MulAdd(aa, c[3], T.MulAdd(ab, c[4], T.MulAdd(bb, c[5], c[0])));
            target[t] = phase[t] - T.MulAdd(a, c[1], T.MulAdd(b, c[2], curved));
        }
    }

    /// <summary>The same, measured from each voxel's mean angle.</summary>
    public void SubtractAndCentre<T>(ReadOnlySpan<float> c, int vector, LaneBuffer<T> target)
        where T : unmanaged, ILanes<T>
    {
        Subtract(c, vector, target);
        T mean = PhaseKernels<T>.MeanAngle(Store.Magnitude<T>(vector), target, Store.Scans);
        PhaseKernels<T>.Centre(target, mean, Store.Scans);
    }

    /// <summary>y'y − |Q'y|²: what the design leaves of a series' sum of squares.</summary>
    public T ResidualSumOfSquares<T>(LaneBuffer<T> series, LaneBuffer<T> scratch)
        where T : unmanaged, ILanes<T>
    {
        _projection.Multiply(series, scratch);
        return LaneSeries.Dot(series, series, Store.Scans) - LaneSeries.Dot(scratch, scratch, Design.Count);
    }
}
