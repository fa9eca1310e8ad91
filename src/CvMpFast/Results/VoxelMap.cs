using CvMpFast.Data;

namespace CvMpFast;

/// <summary>One value for each voxel of the grid, and 0 outside the mask.</summary>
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

    /// <summary>The value of the voxel with these coordinates, each counted from 0.</summary>
    public TValue this[int x, int y, int z = 0] => At(Grid.IndexOf(x, y, z));

    /// <summary>A new array of all the values, with x changing fastest.</summary>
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
        var joined = new TValue[Values.Length];
        for (int maskIndex = 0; maskIndex < joined.Length; maskIndex++)
        {
            joined[maskIndex] = join(Values[maskIndex], other.Values[maskIndex]);
        }

        return new(Mask, joined);
    }

    /// <summary>Writes the values inside the mask to their voxels in a flat array.</summary>
    internal void Scatter(Span<TValue> target)
    {
        int[] voxels = Mask.Voxels;
        for (int maskIndex = 0; maskIndex < voxels.Length; maskIndex++)
        {
            target[voxels[maskIndex]] = Values[maskIndex];
        }
    }
}
