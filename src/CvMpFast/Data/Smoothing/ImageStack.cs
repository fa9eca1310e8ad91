using System.Runtime.CompilerServices;
using CvMpFast.Runtime;

namespace CvMpFast.Data;

/// <summary>
/// Many images of the same voxels, at 16 bits for each value. Two of its <see cref="Sheaf{T}"/> share their words, as
/// [pair of sheaves][slot]. A new stack holds any values.
/// </summary>
internal sealed class ImageStack<T>(Arena arena, int images, int slots)
    where T : unmanaged, ILanes<T>
{
    private readonly LaneBuffer<T> _words = arena.Take<T>((long)Pairs(images) * slots, zeroed: false);

    /// <summary>How many sheaves hold so many images.</summary>
    public static int Sheaves(int images) => (images + T.Count - 1) / T.Count;

    /// <summary>So many images, padded to whole pairs of sheaves.</summary>
    public static int Pad(int images) => 2 * T.Count * Pairs(images);

    public Sheaf<T> Sheaf(int sheaf) => Sheaf<T>.OfHalves(_words.Row(sheaf / 2, slots), sheaf % 2);

    /// <summary>Sets a vector of slots from a vector for each of the first images, padded. It uses those up.</summary>
    [MethodImpl(Kernel.Hot)]
    public void Write(int vector, LaneBuffer<T> byImage)
    {
        for (int pair = 0; pair < byImage.Length / (2 * T.Count); pair++)
        {
            var both = byImage.Row(pair, 2 * T.Count);
            for (nint i = 0; i < T.Count; i++)
            {
                both[i] = Sheaf<T>.Word(both[i], both[T.Count + i]);
            }

            Transpose(both, Tile(pair, vector));
        }
    }

    /// <summary>The reverse of <see cref="Write"/>.</summary>
    [MethodImpl(Kernel.Hot)]
    public void Read(int vector, LaneBuffer<T> byImage)
    {
        for (int pair = 0; pair < byImage.Length / (2 * T.Count); pair++)
        {
            var both = byImage.Row(pair, 2 * T.Count);
            Transpose(Tile(pair, vector), both);
            for (nint i = 0; i < T.Count; i++)
            {
                (both[i], both[T.Count + i]) = Sheaf<T>.Halves(both[i]);
            }
        }
    }

    private static int Pairs(int images) => (Sheaves(images) + 1) / 2;

    [MethodImpl(Kernel.Inline)]
    private static void Transpose(LaneBuffer<T> from, LaneBuffer<T> to) =>
        Transposition.Transpose(new(from.Floats, T.Count), new(to.Floats, T.Count), T.Count, T.Count);

    /// <summary>A pair's part of a vector of slots. A later pair's is far away, so it is asked for now.</summary>
    [MethodImpl(Kernel.Inline)]
    private LaneBuffer<T> Tile(int pair, int vector)
    {
        var tile = _words.Row(pair, slots).Row(vector, T.Count);
        for (nint i = 0; i < T.Count; i += Block.Vectors<T>())
        {
            tile.Prefetch((2 * (nint)slots) + i);
        }

        return tile;
    }
}
