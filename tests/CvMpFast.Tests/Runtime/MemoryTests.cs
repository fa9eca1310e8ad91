using CvMpFast.Runtime;

namespace CvMpFast.Tests.Runtime;

public sealed class MemoryTests
{
    /// <summary>The addresses are only numbers here. Each page must end up taken or released, and only once.</summary>
    [Property(MaxTest = 50)]
    public void SparePagesAreNeitherLostNorGivenOutTwice(int seed)
    {
        var random = new Random(seed);
        HashSet<nuint> kept = [];
        var spare = new SparePages(Leave);
        for (nuint next = Pages.Huge, step = 0; step < 100; step++)
        {
            nuint size = Pages.Huge * (nuint)random.Next(1, 12);
            int before = kept.Count, action = random.Next(4);
            if (action < 2)
            {
                kept.UnionWith(PagesOf(next, size));
                spare.Add(next, size);
                next += size + Pages.Huge;
            }
            else if (action == 2)
            {
                spare.Release(size);
                Assert.Equal(Math.Max(before - (int)(size / Pages.Huge), 0), kept.Count);
            }
            else if (spare.Take(size) is { } start)
            {
                Leave(start, size);
            }
            else
            {
                Assert.DoesNotContain(kept, page => kept.IsSupersetOf(PagesOf(page, size)));
            }

            Assert.InRange(kept.Count * (long)Pages.Huge, 0, SparePages.MostBytes);
        }

        spare.Release(nuint.MaxValue);
        Assert.Empty(kept);

        void Leave(nuint start, nuint size) => Assert.All(PagesOf(start, size), page => Assert.True(kept.Remove(page)));
    }

    [Fact]
    public void ArraysAreZeroEvenWhereTheirMemoryIsRecycled()
    {
        using var recycling = new Pages.Recycling();
        using (var earlier = new Arena())
        {
            earlier.Take<byte>(24 << 20, zeroed: false).Span.Fill(7);
        }

        // The first array leaves room in its piece for the second.
        using var arena = new Arena();
        arena.Take<byte>(5 << 20, zeroed: false);
        foreach (int bytes in (int[])[1 << 19, 2 << 20, 2 << 20, 3 << 20])
        {
            Assert.False(arena.Take<byte>(bytes).Span.ContainsAnyExcept((byte)0), $"{bytes} bytes");
        }
    }

    private static IEnumerable<nuint> PagesOf(nuint start, nuint size) =>
        Enumerable.Sequence(start, start + size - Pages.Huge, Pages.Huge);
}
