using System.Runtime.CompilerServices;
using CvMpFast.Simd;
using static CvMpFast.Evidence.SliceField;

namespace CvMpFast.Evidence;

/// <summary>Gathers a chunk's share of the weighted normal equations of a slice's field: a row for each term, then one for each scan.</summary>
internal sealed unsafe class FieldSums<T>(Arena arena, int scans, SlotRows terms)
    where T : unmanaged, ILanes<T>
{
    private readonly T* _sums = arena.Lanes<T>((MostTerms + scans) * MostTerms * Block.Size);
    private readonly T* _rows = arena.Take<T>(MostTerms + scans);

    /// <summary>Where the caller puts the angles to fit.</summary>
    public T* Angles => _rows + MostTerms;

    [MethodImpl(Kernel.Hot)]
    public void Add(int vector, T weight)
    {
        T* rows = _rows;
        for (int j = 0; j < MostTerms; j++)
        {
            rows[j] = terms.At<T>(j, vector);
        }

        int step = Block.Vectors<T>();
        T one = weight * rows[0], a = weight * rows[1], b = weight * rows[2], aa = weight * rows[3], ab = weight * rows[4], bb = weight * rows[5];
        T* sum = _sums + (vector % step);
        for (int row = 0; row < MostTerms + scans; row++, sum += MostTerms * step)
        {
            T value = rows[row];
            sum[0] = T.MulAdd(value, one, sum[0]);
            sum[step] = T.MulAdd(value, a, sum[step]);
            sum[2 * step] = T.MulAdd(value, b, sum[2 * step]);
            sum[3 * step] = T.MulAdd(value, aa, sum[3 * step]);
            sum[4 * step] = T.MulAdd(value, ab, sum[4 * step]);
            sum[5 * step] = T.MulAdd(value, bb, sum[5 * step]);
        }
    }

    [MethodImpl(Kernel.Hot)]
    public void WriteTotals(float* totals)
    {
        for (int i = 0; i < (MostTerms + scans) * MostTerms; i++)
        {
            totals[i] = Block.Sum(_sums + (i * Block.Vectors<T>()));
        }
    }
}
