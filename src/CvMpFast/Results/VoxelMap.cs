using CvMpFast.Data;

namespace CvMpFast;

/// <summary>One value for each voxel of the grid, and 0 outside the mask.</summary>
/// <typeparam name="TValue">The type of a value.</typeparam>
public sealed class VoxelMap<TValue>
    where TValue : unmanaged
{
    internal VoxelMap(VoxelMask mask, TValue[] values)
    {
        Mask = mask;
        Values = values;
    }

    /// <summary>The grid.</summary>
    public Grid Grid => Mask.Grid;

    internal VoxelMask Mask { get; }

    /// <summary>The values inside the mask, by mask index.</summary>
    internal TValue[] Values { get; }

    /// <summary>The value of one voxel.</summary>
    /// <param name="x">Its first coordinate, from 0.</param>
    /// <param name="y">Its second coordinate.</param>
    /// <param name="z">Its third coordinate.</param>
    public TValue this[int x, int y, int z = 0] => At(Grid.IndexOf(x, y, z));

    /// <summary>All the values, with x changing fastest.</summary>
    /// <returns>A new array of <see cref="Grid.Voxels"/> values.</returns>
    public TValue[] ToArray()
    {
        var values = new TValue[Grid.Voxels];
        Scatter(values);
        return values;
    }

    internal TValue At(int voxel) => Mask.MaskIndices[voxel] >= 0 ? Values[Mask.MaskIndices[voxel]] : default;

    /// <summary>The values where a dseg map has a part's bit, and 0 elsewhere.</summary>
    internal VoxelMap<TValue> Where(byte[] kinds, int bit) =>
        With(new VoxelMap<byte>(Mask, kinds), (value, kind) => (kind & bit) != 0 ? value : default);

    /// <summary>This map joined with another of the same mask, voxel by voxel.</summary>
    internal VoxelMap<TValue> With<TOther>(VoxelMap<TOther> other, Func<TValue, TOther, TValue> join)
        where TOther : unmanaged
    {
        var joined = GC.AllocateUninitializedArray<TValue>(Values.Length);
        for (int maskIndex = 0; maskIndex < joined.Length; maskIndex++)
        {
            joined[maskIndex] = join(Values[maskIndex], other.Values[maskIndex]);
        }

        return new(Mask, joined);
    }

    /// <summary>Writes the values inside the mask to their places in a flat array.</summary>
    internal void Scatter(Span<TValue> target)
    {
        int[] voxels = Mask.Voxels;
        for (int maskIndex = 0; maskIndex < voxels.Length; maskIndex++)
        {
            target[voxels[maskIndex]] = Values[maskIndex];
        }
    }
}
