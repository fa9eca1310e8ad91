using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Preprocessing;

/// <summary>
/// The stored values of the first scans at a few thousand voxels at most, in short rows spread over the grid. That is
/// enough to tell what kind of image it is, at a small share of the cost of reading those scans.
/// </summary>
internal sealed class ScanSample
{
    private const int FewestRows = 48, MostRows = 256, BlocksForEachRow = 8;

    /// <summary>Tissue is at least this share as bright as the bright voxels, and air below the second share.</summary>
    private const float TissueShare = 0.3f, AirShare = 0.1f;

    private const double GoldenRatio = 0.6180339887;

    private readonly LaneBuffer<float> _first, _second;
    private readonly float[] _brightness;
    private readonly float _bright;

    public ScanSample(Arena arena, RunImages images, ScanBatch[] batches, float[] brightness)
    {
        var grid = images.First.Grid;
        int blocks = grid.Voxels / Block.Size;
        int rows = Math.Min(blocks, Math.Clamp(blocks / BlocksForEachRow, FewestRows, MostRows));
        Scans = batches[0].Count;
        _first = arena.Take<float>(rows * Block.Size * Scans);
        _second = arena.Take<float>(_first.Length);
        _brightness = new float[rows * Block.Size];
        var offsets = arena.Take<long>(2 * Block.Size);
        for (int row = 0; row < rows; row++)
        {
            int start = BlockOf(row, rows, blocks) * Block.Size, at = row * Block.Size * Scans;
            images.GatherFrom(start, batches, offsets, _first.From(at), _second.From(at));
            brightness.AsSpan(start, Block.Size).CopyTo(_brightness.AsSpan(row * Block.Size));
            for (int lane = 1; lane < Block.Size; lane++)
            {
                if (brightness[start + lane - 1] > 0 && brightness[start + lane] > 0 && (start + lane) % grid.X != 0)
                {
                    Pairs.Add((row * Block.Size) + lane);
                }
            }
        }

        _bright = Count == 0 ? 0 : Numbers.Bright([.. _brightness]);
        int[] tissue = [.. Enumerable.Range(0, Count).Where(IsTissue)];
        double[] sums =
            [.. Enumerable.Range(0, Scans).Select(scan => tissue.Sum(voxel => (double)Math.Abs(First(voxel, scan))))];
        bool[] isDark = Array.ConvertAll(sums, sum => sum < sums.Max() / 2);
        Steps = [.. Enumerable.Range(1, Scans - 1).Where(scan => !isDark[scan - 1] && !isDark[scan])];
    }

    public int Scans { get; }

    /// <summary>The scans that can be compared with the one before. A noise scan, which is dark, cannot.</summary>
    public int[] Steps { get; }

    /// <summary>The number of voxels, which the other members count from 0.</summary>
    public int Count => _brightness.Length;

    /// <summary>The voxels whose predecessor is their neighbour along x, where neither is blank.</summary>
    public List<int> Pairs { get; } = [];

    /// <summary>The magnitude, or the real part.</summary>
    public float First(int voxel, int scan) => _first[IndexOf(voxel, scan)];

    /// <summary>The phase, or the imaginary part.</summary>
    public float Second(int voxel, int scan) => _second[IndexOf(voxel, scan)];

    public float Brightness(int voxel) => _brightness[voxel];

    public bool IsTissue(int voxel) => _brightness[voxel] > TissueShare * _bright;

    public bool IsAir(int voxel) => _brightness[voxel] > 0 && _brightness[voxel] < AirShare * _bright;

    public int CountOf(Func<int, bool> holds) => Enumerable.Range(0, Count).Count(holds);

    /// <summary>
    /// One block from each equal part of the grid. The golden ratio picks which, since a fixed choice could
    /// fall on the rim of every slice.
    /// </summary>
    private static int BlockOf(int row, int rows, int blocks)
    {
        int from = (int)((long)row * blocks / rows), to = (int)((row + 1L) * blocks / rows);
        return from + (int)((row + 1) * GoldenRatio % 1 * (to - from));
    }

    private int IndexOf(int voxel, int scan) =>
        ((((voxel / Block.Size) * Scans) + scan) * Block.Size) + (voxel % Block.Size);
}
