using System.Runtime.CompilerServices;
using CvMpFast.Runtime;

namespace CvMpFast.Inference;

/// <summary>
/// Some shams of one search, with a sham in each lane, and their peaks among any of its voxels. No sham's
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

    /// <summary>For each component.</summary>
    private readonly CoefficientBlock<T>[][] _blocks;

    private readonly int _rows, _vectors, _roundings;

    /// <summary>As [vector][component][row][rounding][block], each packed by <see cref="ByteScores"/>.</summary>
    private readonly LaneBuffer<T> _weights;

    /// <summary>The part of that which one vector of shams takes.</summary>
    private readonly int _packedLength;

    /// <summary>For so many vectors of shams, whose coefficients are as [component][run].</summary>
    public ShamScorer(Arena arena, ScoreStatistic<T>[] components, LaneBuffer<T>[][] coefficients, int vectors)
    {
        _blocks = Array.ConvertAll(components, statistic => CoefficientBlock<T>.Of(statistic).ToArray());
        _vectors = vectors;
        _rows = components[0].Weights.Rows;

        // How an F contrast's rows are rounded depends on their order, and its statistic must not.
        float untestedT = components.Max(statistic => statistic.LargestUntestedT);
        _roundings = _rows > 1 || untestedT > MostTForTwo ? 3 : untestedT > MostTForOne ? 2 : 1;
        _packedLength = _rows * _roundings * _blocks.Sum(blocks => blocks.Sum(block => block.PackedLength));
        _weights = arena.Take<T>((long)vectors * _packedLength, zeroed: false);

        using var scratch = new Arena();
        var exact = scratch.Take<T>(_rows * components.Max(statistic => statistic.Weights.Length));
        var next = _weights;
        for (int vector = 0; vector < vectors; vector++)
        {
            foreach (var (statistic, ofRuns, blocks) in components.Zip(coefficients, _blocks))
            {
                statistic.Weights.Write(ofRuns, vector, exact);
                for (int row = 0; row < _rows; row++)
                {
                    next = Pack(blocks, exact.Row(row, statistic.Weights.Length), next);
                }
            }
        }
    }

    /// <summary>Each sham's largest squared statistic among some subsampled voxels.</summary>
    [MethodImpl(Kernel.Hot)]
    public float[] LargestSquares(ReadOnlySpan<int> voxels)
    {
        using var arena = new Arena();
        var tiles = Array.ConvertAll(_blocks, blocks => Array.ConvertAll(blocks, block => new Tile(arena, block)));
        Tile[] allTiles = [.. tiles.SelectMany(ofComponent => ofComponent)];
        var largest = arena.Take<T>(_vectors);
        var scores = arena.Take<T>(ByteScores.TileVoxels);
        var squares = arena.Take<T>(ByteScores.TileVoxels);
        for (int first = 0; first < voxels.Length; first += ByteScores.TileVoxels)
        {
            foreach (var tile in allTiles)
            {
                tile.Fill(voxels[first..]);
            }

            for (int vector = 0; vector < _vectors; vector++)
            {
                // A plain contrast in one short run mostly has a single sum, so nothing need be stored.
                var weights = _weights.Row(vector, _packedLength);
                T inTile = _roundings == 1 && allTiles is [var only]
                    ? ByteScores.LargestSquare(only.Words, only.Factors, weights)
                    : LargestSquare(tiles, weights, scores, squares);
                largest[vector] = T.Max(largest[vector], inTile);
            }
        }

        return largest.Floats.Span.ToArray();
    }

    /// <summary>Packs one row of a vector of shams, which it uses up. Returns the rest of the target.</summary>
    private LaneBuffer<T> Pack(CoefficientBlock<T>[] blocks, LaneBuffer<T> row, LaneBuffer<T> target)
    {
        for (int rounding = 0; rounding < _roundings; rounding++)
        {
            foreach (var block in blocks)
            {
                ByteScores.Pack(row.Slice(block.Start, block.Count), target.Slice(0, block.PackedLength));
                target = target.From(block.PackedLength);
            }
        }

        return target;
    }

    /// <summary>The largest Σ u² over the terms, for one vector of shams. The scores start and end at 0.</summary>
    [MethodImpl(Kernel.Hot)]
    private T LargestSquare(Tile[][] tiles, LaneBuffer<T> weights, LaneBuffer<T> scores, LaneBuffer<T> squares)
    {
        T even = 0f, odd = 0f;
        for (int term = 0; term < tiles.Length * _rows; term++)
        {
            for (int rounding = 0; rounding < _roundings; rounding++)
            {
                foreach (var tile in tiles[term / _rows])
                {
                    ByteScores.Add(tile.Words, tile.Factors, weights.Slice(0, tile.PackedLength), scores);
                    weights = weights.From(tile.PackedLength);
                }
            }

            // The sums only grow. Two maxima take turns, so that neither waits for the other.
            for (nint voxel = 0; voxel < scores.Length; voxel++)
            {
                squares[voxel] = T.MulAdd(scores[voxel], scores[voxel], term == 0 ? 0f : squares[voxel]);
                scores[voxel] = 0f;
                (even, odd) = (odd, T.Max(even, squares[voxel]));
            }
        }

        return T.Max(even, odd);
    }

    /// <summary>One block of some voxels' coefficients.</summary>
    private sealed class Tile(Arena arena, CoefficientBlock<T> block)
    {
        public LaneBuffer<float> Words { get; } = ByteScores.NewTile(arena, block.Words);

        /// <summary>What a count stands for at each voxel, in its σ.</summary>
        public LaneBuffer<float> Factors { get; } = arena.Take<float>(ByteScores.TileVoxels);

        public int PackedLength { get; } = block.PackedLength;

        /// <summary>Takes the first of the voxels. Columns that are left over get a factor of 0.</summary>
        [MethodImpl(Kernel.Hot)]
        public void Fill(ReadOnlySpan<int> voxels)
        {
            var (series, inverseNoise, factors) = (block.Series, block.InverseNoise.Floats, Factors);
            int count = Math.Min(voxels.Length, ByteScores.TileVoxels);
            for (int column = 0; column < count; column++)
            {
                // A voxel comes along with the one before it in its vector.
                int voxel = voxels[column];
                if (column == 0 || voxel != voxels[column - 1] + 1 || voxel % T.Count == 0)
                {
                    ByteScores.SetVoxels<T>(Words, column, series.WordsFrom(voxel, block.FirstWord));
                }

                factors[column] = series.UnitOf(voxel) * inverseNoise[voxel];
            }

            factors.From(count).Clear();
        }
    }
}
