using CvMpFast.Scheduling;
using CvMpFast.Simd;
using CvMpFast.Space;

namespace CvMpFast.Shams;

/// <summary>
/// Filters a run's <see cref="BandImages{T}"/> to each scale: smooth(image − its local mean), or smooth(image).
/// </summary>
internal sealed class BandFilters<T>
    where T : unmanaged, ILanes<T>
{
    private readonly SearchScale<T>[] _scales;
    private readonly FitContext _context;
    private readonly Blur<T>[] _blurs;
    private readonly int _slots;
    private LocalMean<T>? _mean;

    /// <param name="widths">The fit's widths.</param>
    /// <param name="scales">Its scales, the finest first.</param>
    /// <param name="voxels">The voxel of each of the run's slots, and −1 where it is not analysed.</param>
    /// <param name="context">The workers.</param>
    public BandFilters(SearchWidths widths, SearchScale<T>[] scales, int[] voxels, FitContext context)
    {
        _scales = scales;
        _context = context;
        _slots = voxels.Length;
        _blurs = new Blur<T>[scales.Length];
        context.ForEach(scales.Length + 1, item =>
        {
            if (item == 0)
            {
                _mean = widths.MeanOver<T>(voxels);
            }
            else
            {
                _blurs[item - 1] = scales[item - 1].From(voxels);
            }
        });
    }

    /// <summary>Each scale's images. Those of the finest take the place of the unfiltered ones.</summary>
    public FloatRows[] Apply(Arena arena, BandImages<T> images)
    {
        int count = images.Band.Count;
        FloatRows[] filtered =
        [
            images.Rows,
            .. _scales.Skip(1).Select(scale =>
                new FloatRows(arena.Take<float>((long)count * scale.Slots, zeroed: false), scale.Slots)),
        ];
        _context.ForEach(count, k =>
        {
            using var scratch = new Arena();
            var highPassed = scratch.Take<T>(_slots / T.Count, zeroed: false);
            _mean!.Apply(images[k].As<T>(), highPassed);
            LaneSeries.Scale(highPassed, -1f);
            Block.Add(highPassed, images[k].As<T>(), (int)highPassed.Length);
            for (int i = _scales.Length - 1; i >= 0; i--)
            {
                var source = _scales[i].Width.IsHighPassed ? highPassed.Floats : images[k];
                _blurs[i].Apply(source, filtered[i].Values.Row(k, filtered[i].RowLength));
            }
        });
        return filtered;
    }
}
