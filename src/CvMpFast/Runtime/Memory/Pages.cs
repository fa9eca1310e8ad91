using System.Numerics;

namespace CvMpFast.Runtime;

/// <summary>
/// Native memory in huge pages where Linux grants them. Touching a fresh small page is a fault, which in a virtual
/// machine costs more than all the arithmetic done on that page. So pieces of up to one huge page are kept for reuse,
/// up to <see cref="MostKeptBytes"/>. Larger ones go back to the system at once.
/// </summary>
internal static class Pages
{
    public const nuint Smallest = 64 << 10;
    public const nuint Huge = 2 << 20;

    /// <summary>Enough for the scratch space of a fit's workers, and all that an idle host holds of ours.</summary>
    public const long MostKeptBytes = 24 << 20;

    private static readonly Lock Gate = new();

    /// <summary>Free pieces of Smallest · 2ⁿ bytes, for each n.</summary>
    private static readonly Stack<nuint>[] Free = [new(), new(), new(), new(), new(), new()];

    private static long _keptBytes;

    public static long KeptBytes
    {
        get
        {
            lock (Gate)
            {
                return _keptBytes;
            }
        }
    }

    /// <summary>The size of the piece that holds <paramref name="bytes"/>.</summary>
    public static nuint SizeFor(nuint bytes) =>
        bytes > Huge
            ? checked(bytes + Huge - 1) & ~(Huge - 1)
            : BitOperations.RoundUpToPowerOf2(Math.Max(bytes, Smallest));

    /// <summary>
    /// A piece of a size from <see cref="SizeFor"/>. Only one beyond a huge page is sure to be zeros.
    /// </summary>
    public static nuint Rent(nuint size)
    {
        lock (Gate)
        {
            if (size <= Huge && FreeOf(size).TryPop(out nuint piece))
            {
                _keptBytes -= (long)size;
                return piece;
            }
        }

        if (size >= Huge || !IHostSystem.Current.HasHugePages)
        {
            return IHostSystem.Current.Map(size);
        }

        // A small piece is half of a larger one, so that it lies in a huge page too.
        nuint pair = Rent(2 * size);
        Return(pair + size, size);
        return pair;
    }

    /// <summary>Beyond the cap, the size that holds most bytes gives way, so that no size crowds out another.</summary>
    public static void Return(nuint piece, nuint size)
    {
        if (size > Huge)
        {
            IHostSystem.Current.Unmap(piece, size);
            return;
        }

        lock (Gate)
        {
            FreeOf(size).Push(piece);
            _keptBytes += (long)size;
            while (_keptBytes > MostKeptBytes)
            {
                int fullest = Enumerable.Range(0, Free.Length).MaxBy(n => Free[n].Count << n);
                IHostSystem.Current.Unmap(Free[fullest].Pop(), Smallest << fullest);
                _keptBytes -= (long)Smallest << fullest;
            }
        }
    }

    private static Stack<nuint> FreeOf(nuint size) => Free[BitOperations.Log2(size / Smallest)];
}
