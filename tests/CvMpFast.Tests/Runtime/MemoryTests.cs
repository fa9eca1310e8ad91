using CvMpFast.Runtime;

namespace CvMpFast.Tests.Runtime;

public sealed class MemoryTests
{
    /// <summary>Each piece is filled with its own number, which a piece that was given out twice would lose.</summary>
    [Property(MaxTest = 5)]
    public void PiecesNeverOverlapAndFewAreKeptOnceFreed(int seed)
    {
        var random = new Random(seed);
        using var arenas = new Arenas();
        List<(Arena Arena, LaneBuffer<byte> Bytes, byte Mark)> live = [];
        for (byte mark = 1; mark < 250; mark++)
        {
            var arena = arenas.New();
            live.Add((arena, arena.Take<byte>(random.Next(1, 3 << random.Next(14, 21)), zeroed: false), mark));
            live[^1].Bytes.Span.Fill(mark);
            if (random.Next(4) == 0)
            {
                int freed = random.Next(live.Count);
                live[freed].Arena.Dispose();
                live.RemoveAt(freed);
            }
        }

        Assert.All(live, piece => Assert.False(piece.Bytes.Span.ContainsAnyExcept(piece.Mark)));
        Assert.True(live.Where(piece => piece.Bytes.Length <= 2 << 20).Sum(piece => piece.Bytes.Length) > 30 << 20);
        arenas.Dispose();
        Assert.InRange(Pages.KeptBytes, 1, Pages.MostKeptBytes);
    }

    [Fact]
    public void ArraysAreZeroEvenWhereTheirMemoryIsRecycled()
    {
        using (var earlier = new Arena())
        {
            foreach (int bytes in (int[])[24 << 20, 2 << 20, 2 << 20, 1 << 19])
            {
                earlier.Take<byte>(bytes, zeroed: false).Span.Fill(7);
            }
        }

        // The first array leaves room in its piece for the second.
        using var arena = new Arena();
        arena.Take<byte>(5 << 20, zeroed: false);
        foreach (int bytes in (int[])[1 << 19, 2 << 20, 2 << 20, 3 << 20])
        {
            Assert.False(arena.Take<byte>(bytes).Span.ContainsAnyExcept((byte)0), $"{bytes} bytes");
        }
    }
}
