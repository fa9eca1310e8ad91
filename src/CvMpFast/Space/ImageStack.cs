using System.Runtime.CompilerServices;
using CvMpFast.Simd;

namespace CvMpFast.Space;

/// <summary>
/// Many images of the same voxels, an image to a lane, as [sheaf][slot]. A sheaf is as many images as a vector has
/// lanes. A new stack holds any values.
/// </summary>
internal sealed class ImageStack<T>(Arena arena, int images, int slots)
    where T : unmanaged, ILanes<T>
{
    private readonly LaneBuffer<T> _values = arena.Take<T>((long)Sheaves(images) * slots, zeroed: false);

    /// <summary>How many sheaves hold so many images.</summary>
    public static int Sheaves(int images) => (images + T.Count - 1) / T.Count;

    public LaneBuffer<T> Sheaf(int sheaf) => _values.Row(sheaf, slots);

    /// <summary>One slot's values in the images of a sheaf.</summary>
    public Span<float> At(int sheaf, int slot) => Lane.Floats(ref Sheaf(sheaf)[slot]);

    /// <summary>Sets a vector of slots, from one vector for each image of the first sheaves.</summary>
    [MethodImpl(Kernel.Inline)]
    public void Write(int vector, LaneBuffer<T> byImage)
    {
        for (int sheaf = 0; sheaf < byImage.Length / T.Count; sheaf++)
        {
            Transpose(byImage.Row(sheaf, T.Count), Tile(sheaf, vector));
        }
    }

    /// <summary>The reverse of <see cref="Write"/>.</summary>
    [MethodImpl(Kernel.Inline)]
    public void Read(int vector, LaneBuffer<T> byImage)
    {
        for (int sheaf = 0; sheaf < byImage.Length / T.Count; sheaf++)
        {
            Transpose(Tile(sheaf, vector), byImage.Row(sheaf, T.Count));
        }
    }

    [MethodImpl(Kernel.Inline)]
    private static void Transpose(LaneBuffer<T> from, LaneBuffer<T> to) =>
        Transposition.Transpose(new(from.Floats, T.Count), new(to.Floats, T.Count), T.Count, T.Count);

    /// <summary>A sheaf's part of a vector of slots. A later sheaf's is far away, so it is asked for now.</summary>
    [MethodImpl(Kernel.Inline)]
    private LaneBuffer<T> Tile(int sheaf, int vector)
    {
        var tile = Sheaf(sheaf).Row(vector, T.Count);
        for (nint i = 0; i < T.Count; i += Block.Vectors<T>())
        {
            tile.Prefetch((2 * (nint)slots) + i);
        }

        return tile;
    }
}
