using System.Runtime.CompilerServices;
using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Preprocessing;

/// <summary>
/// A chunk's share of the weighted normal equations of a slice's field. With terms P (voxels × 6), weights W and an
/// angle for each voxel and scan, it sums P'WP (six rows) and then P'W · angles (a row for each scan).
/// </summary>
internal sealed class FieldSums<T>(Arena arena, int scans, StoreRows terms)
    where T : unmanaged, ILanes<T>
{
    private readonly LaneBuffer<T> _sums = arena.Lanes<T>(Length(scans) * Block.Size);
    private readonly LaneBuffer<T> _rows = arena.Take<T>(FieldTerms.Count + scans);

    /// <summary>Where the caller puts the angles to fit.</summary>
    public LaneBuffer<T> Angles => _rows.From(FieldTerms.Count);

    /// <summary>How many sums there are.</summary>
    public static int Length(int scans) => (FieldTerms.Count + scans) * FieldTerms.Count;

    /// <summary>Adds a vector of voxels, whose angles are in <see cref="Angles"/>.</summary>
    [MethodImpl(Kernel.Hot)]
    public void Add(int vector, T weight)
    {
        var rows = _rows;
        for (int j = 0; j < FieldTerms.Count; j++)
        {
            rows[j] = terms.At<T>(j, vector);
        }

        T one = weight * rows[0], a = weight * rows[1], b = weight * rows[2];
        T aa = weight * rows[3], ab = weight * rows[4], bb = weight * rows[5];
        var sums = new LaneColumn<T>(_sums, vector);
        for (nint row = 0, at = 0; row < rows.Length; row++, at += FieldTerms.Count)
        {
            T value = rows[row];
            sums[at] = T.MulAdd(value, one, sums[at]);
            sums[at + 1] = T.MulAdd(value, a, sums[at + 1]);
            sums[at + 2] = T.MulAdd(value, b, sums[at + 2]);
            sums[at + 3] = T.MulAdd(value, aa, sums[at + 3]);
            sums[at + 4] = T.MulAdd(value, ab, sums[at + 4]);
            sums[at + 5] = T.MulAdd(value, bb, sums[at + 5]);
        }
    }

    /// <summary>Adds up each sum's lanes.</summary>
    [MethodImpl(Kernel.Hot)]
    public void WriteTotals(LaneBuffer<float> totals)
    {
        for (int i = 0; i < Length(scans); i++)
        {
            totals[i] = Block.Sum(_sums.From(i * Block.Vectors<T>()));
        }
    }
}
