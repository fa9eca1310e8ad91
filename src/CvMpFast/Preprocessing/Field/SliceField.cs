using System.Runtime.CompilerServices;
using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Preprocessing;

/// <summary>
/// The phase that the magnetic field adds to one slice: in scan t, Σ c[t][j] · term j, over the
/// <see cref="FieldTerms"/>.
/// </summary>
internal sealed class SliceField
{
    private readonly StoreRows _terms;

    /// <summary>Writes each voxel's terms into <paramref name="terms"/>. Those that are not in use stay 0.</summary>
    public SliceField(VoxelStore store, int slice, StoreRows terms)
    {
        _terms = terms;
        Index = slice;
        int left = int.MaxValue, right = 0, top = int.MaxValue, bottom = 0;
        foreach (var (_, across, down) in Members(store, slice))
        {
            (left, right) = (Math.Min(left, across), Math.Max(right, across));
            (top, bottom) = (Math.Min(top, down), Math.Max(bottom, down));
            Voxels++;
        }

        Terms = FieldTerms.For(Voxels);
        Coefficients = new float[Terms == 0 ? 0 : store.Scans * FieldTerms.Count];
        foreach (var (slot, across, down) in Members(store, slice))
        {
            float a = ((2f * across) - left - right) / Math.Max(right - left, 1);
            float b = ((2f * down) - top - bottom) / Math.Max(bottom - top, 1);
            ReadOnlySpan<float> values = [1, a, b, a * a, a * b, b * b];
            for (int j = 0; j < Terms; j++)
            {
                terms[j][slot] = values[j];
            }
        }
    }

    public int Index { get; }

    /// <summary>Each slot's coordinate a, in a slice that has the terms for it.</summary>
    public LaneBuffer<float> Across => _terms[1];

    /// <summary>Each slot's coordinate b.</summary>
    public LaneBuffer<float> Down => _terms[2];

    /// <summary>How many usable voxels the slice has.</summary>
    public int Voxels { get; }

    /// <summary>How many terms are in use.</summary>
    public int Terms { get; }

    /// <summary>c, as [scan][term], in radians.</summary>
    public float[] Coefficients { get; }

    /// <summary>Whether the field is to be taken out of the slice's phase.</summary>
    public bool IsApplied { get; set; }

    /// <summary>Whether the field mostly follows the task, by enough to be taken for activation.</summary>
    public bool FollowsTask { get; set; }

    /// <summary>What is removed, once that is settled.</summary>
    public RemovedField? Removed { get; set; }

    /// <summary>A slice's usable voxels, and where they are in it.</summary>
    public static IEnumerable<(int Slot, int Across, int Down)> Members(VoxelStore store, int slice)
    {
        for (var (slot, end) = store.Layout.StoreRangeOf(slice); slot < end; slot++)
        {
            if (store.HoldsUsable(slot))
            {
                var (across, down) = store.Layout.Geometry.InSlice(store.Layout.Voxels[slot]);
                yield return (slot, across, down);
            }
        }
    }

    /// <summary>One term in each slot.</summary>
    public LaneBuffer<float> Term(int j) => _terms[j];

    /// <summary>target[t] = phase[t] − Σ c[t][j] · term j, for one vector of voxels.</summary>
    [MethodImpl(Kernel.Hot)]
    public void Subtract<T>(LaneColumn<T> phase, int vector, LaneBuffer<T> target)
        where T : unmanaged, ILanes<T>
    {
        T a = _terms.At<T>(1, vector), b = _terms.At<T>(2, vector);
        T aa = _terms.At<T>(3, vector), ab = _terms.At<T>(4, vector), bb = _terms.At<T>(5, vector);
        ReadOnlySpan<float> c = Coefficients;
        for (nint t = 0; c.Length >= FieldTerms.Count; t++, c = c[FieldTerms.Count..])
        {
            T curved = T.MulAdd(aa, c[3], T.MulAdd(ab, c[4], T.MulAdd(bb, c[5], c[0])));
            target[t] = phase[t] - T.MulAdd(a, c[1], T.MulAdd(b, c[2], curved));
        }
    }
}
