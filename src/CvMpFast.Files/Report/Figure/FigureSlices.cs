using CvMpFast.Files.Formats;
using CvMpFast.Registration;

namespace CvMpFast.Files.Report;

/// <summary>Chooses the figure's slices, unless their coordinates are given, and brings the maps onto them.</summary>
internal sealed class FigureSlices(Backdrop backdrop, IReadOnlyList<double> given)
{
    private const int UsualCount = 6;

    private readonly ViewSpace _view = backdrop.View;
    private readonly Dictionary<int, MapResampler> _planes = [];

    public int Count => given.Count > 0 ? given.Count : Math.Min(_view.Size.Z, UsualCount);

    /// <summary>The slices of a sample of the mask's voxels, in order.</summary>
    private int[] Inside => field ??= [.. Numbers.Sample(backdrop.Mask.Count).Select(SliceOf).Order()];

    /// <summary>
    /// From the bottom up: slices through each part's highest peak, through the other regions' peaks and their
    /// sub-peaks, through the most confirmed voxels, and then slices that are spread over the mask. They keep some
    /// distance where they can.
    /// </summary>
    public int[] Of(ReportContrast contrast)
    {
        if (given.Count > 0)
        {
            return [.. given.Select(_view.SliceAt)];
        }

        var highest = contrast.Rows.OrderByDescending(row => Math.Abs(row.Score)).ToList();
        var peaks = highest.DistinctBy(row => row.Part.Key).Concat(highest.OrderBy(row => row.Peak > 1));
        var fullest = (contrast.Confirmed ?? []).Index().Where(voxel => voxel.Item > 0)
            .CountBy(voxel => SliceOf(voxel.Index)).OrderByDescending(slice => slice.Value).Select(slice => slice.Key);
        var spread = Enumerable.Range(1, Count).Select(index => Inside[index * Inside.Length / (Count + 1)]);
        double apart = (Inside[^1] - Inside[0]) / (3.0 * Count);
        var chosen = new List<int>();
        foreach (int slice in peaks.Select(row => SliceOf(row.MaskIndex)).Concat(fullest).Concat(spread))
        {
            chosen.AddRange(chosen.TrueForAll(other => Math.Abs(other - slice) > apart) ? [slice] : []);
            if (chosen.Count == Count)
            {
                break;
            }
        }

        return [.. chosen.Union(Inside).Take(Count).Order()];
    }

    public MapResampler Plane(int slice)
    {
        int columns = _view.Size.X;
        return _planes[slice] = _planes.GetValueOrDefault(slice) ?? new(
            backdrop.Mask,
            new(new(columns, _view.Size.Y, 1)),
            pixel => backdrop.IndicesOf(_view.Voxel(pixel % columns, pixel / columns, slice)));
    }

    private int SliceOf(int maskIndex) => _view.SliceOf(backdrop.VoxelOf(maskIndex));
}
