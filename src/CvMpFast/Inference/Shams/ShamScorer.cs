using System.Runtime.CompilerServices;
using CvMpFast.Runtime;

namespace CvMpFast.Inference;

/// <summary>
/// Some shams of one search, with a sham in each lane, and their highest heights among any of its points. No sham's
/// map is ever stored. The weights are rounded to bytes, which makes a sham another one, whose correlation with the
/// exact one is about 0.999. Where that is too coarse, what the rounding missed is rounded again, and its scores are
/// added. Each rounding leaves about a twentieth. Any number of threads may use it at once.
/// </summary>
internal sealed class ShamScorer<T>
    where T : unmanaged, ILanes<T>
{
    /// <summary>
    /// A rounded sham takes up about 0.005 of the other conditions' t, as the real contrast does not. Up to these t,
    /// one and two roundings keep that below a fifth of the noise.
    /// </summary>
    private const float MostTForOne = 40, MostTForTwo = 800;

    private readonly JoinedRuns<T>[] _components;
    private readonly int _rows, _vectors, _roundings;

    /// <summary>As [vector][component][row][rounding][stretch], each packed by <see cref="ByteScores"/>.</summary>
    private readonly LaneBuffer<T> _weights;

    /// <summary>The part of that which one vector of shams takes.</summary>
    private readonly int _packedLength;

    /// <param name="arena">Holds the weights.</param>
    /// <param name="components">The search's.</param>
    /// <param name="coefficients">For each of those and each run, from <see cref="RunShams{T}.Coefficients"/>.</param>
    /// <param name="vectors">How many vectors of shams those are.</param>
    public ShamScorer(Arena arena, JoinedRuns<T>[] components, LaneBuffer<T>[][] coefficients, int vectors)
    {
        _components = components;
        _vectors = vectors;
        _rows = components[0].Rows;

        // How an F contrast's rows are rounded depends on their order, and its heights must not.
        float otherT = components.Max(runs => runs.LargestOtherT);
        _roundings = _rows > 1 || otherT > MostTForTwo ? 3 : otherT > MostTForOne ? 2 : 1;
        _packedLength = _rows * _roundings * components.Sum(runs => runs.Stretches.Sum(own => own.PackedLength));
        _weights = arena.Take<T>((long)vectors * _packedLength, zeroed: false);

        using var scratch = new Arena();
        LaneBuffer<T> exact = scratch.Take<T>(_rows * components.Max(runs => runs.Length)), next = _weights;
        for (int vector = 0; vector < vectors; vector++)
        {
            foreach (var (runs, own) in components.Zip(coefficients))
            {
                runs.Weigh(own, vector, exact);
                for (int row = 0; row < _rows; row++)
                {
                    next = Pack(runs, exact.Row(row, runs.Length), next);
                }
            }
        }
    }

    /// <summary>Each sham's largest squared height among some points.</summary>
    [MethodImpl(Kernel.Hot)]
    public float[] LargestSquares(ReadOnlySpan<int> points)
    {
        using var arena = new Arena();
        var tiles = Array.ConvertAll(_components, runs => runs.Stretches.ConvertAll(own => new Tile(arena, own)));
        var largest = arena.Take<T>(_vectors);
        LaneBuffer<T> scores = arena.Take<T>(ByteScores.Points), squares = arena.Take<T>(ByteScores.Points);
        for (int first = 0; first < points.Length; first += ByteScores.Points)
        {
            foreach (var tile in tiles.SelectMany(own => own))
            {
                tile.Fill(points[first..]);
            }

            for (int vector = 0; vector < _vectors; vector++)
            {
                // A plain contrast in one short run mostly has a single sum, so nothing need be stored.
                var weights = _weights.Row(vector, _packedLength);
                T own = _roundings == 1 && tiles is [[var only]]
                    ? ByteScores.LargestSquare(only.Words, only.Factors, weights)
                    : LargestSquare(tiles, weights, scores, squares);
                largest[vector] = T.Max(largest[vector], own);
            }
        }

        return largest.Floats.Span.ToArray();
    }

    /// <summary>Packs one row of a vector of shams, which it uses up. Returns the rest of the target.</summary>
    private LaneBuffer<T> Pack(JoinedRuns<T> runs, LaneBuffer<T> row, LaneBuffer<T> target)
    {
        for (int rounding = 0; rounding < _roundings; rounding++)
        {
            foreach (var stretch in runs.Stretches)
            {
                ByteScores.Pack(row.Slice(stretch.Start, stretch.Count), target.Slice(0, stretch.PackedLength));
                target = target.From(stretch.PackedLength);
            }
        }

        return target;
    }

    /// <summary>The largest Σ u² over the terms, for one vector of shams.</summary>
    [MethodImpl(Kernel.Hot)]
    private T LargestSquare(List<Tile>[] tiles, LaneBuffer<T> weights, LaneBuffer<T> scores, LaneBuffer<T> squares)
    {
        T largest = 0f;
        squares.Clear();
        for (int term = 0; term < tiles.Length * _rows; term++)
        {
            scores.Clear();
            for (int rounding = 0; rounding < _roundings; rounding++)
            {
                foreach (var tile in tiles[term / _rows])
                {
                    ByteScores.Add(tile.Words, tile.Factors, weights.Slice(0, tile.PackedLength), scores);
                    weights = weights.From(tile.PackedLength);
                }
            }

            for (nint point = 0; point < scores.Length; point++)
            {
                largest = T.Max(largest, squares[point] = T.MulAdd(scores[point], scores[point], squares[point]));
            }
        }

        return largest;
    }

    /// <summary>One stretch of some points' coefficients.</summary>
    private sealed class Tile(Arena arena, Stretch<T> stretch)
    {
        public LaneBuffer<float> Words { get; } = ByteScores.NewTile(arena, stretch.Words);

        /// <summary>What a count stands for at each point, in its σ.</summary>
        public LaneBuffer<float> Factors { get; } = arena.Take<float>(ByteScores.Points);

        public int PackedLength { get; } = stretch.PackedLength;

        /// <summary>Takes the first of the points. Places that are left over get a factor of 0.</summary>
        [MethodImpl(Kernel.Hot)]
        public void Fill(ReadOnlySpan<int> points)
        {
            var (series, precisions, factors) = (stretch.Series, stretch.Precisions.Floats, Factors);
            int count = Math.Min(points.Length, ByteScores.Points);
            for (int place = 0; place < count; place++)
            {
                // A point comes along with the one before it in its vector.
                int point = points[place];
                if (place == 0 || point != points[place - 1] + 1 || point % T.Count == 0)
                {
                    ByteScores.SetPoints<T>(Words, place, series.WordsFrom(point, stretch.FirstWord));
                }

                factors[place] = series.StepOf(point) * precisions[point];
            }

            factors.From(count).Clear();
        }
    }
}
