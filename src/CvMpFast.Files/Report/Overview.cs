namespace CvMpFast.Files.Report;

/// <summary>
/// overview.png: a row of slices for each contrast and part. Colour is the change. Confirmed voxels are opaque and
/// outlined, and all others fade with their z, so that the figure hides nothing that nearly passed.
/// </summary>
internal sealed class Overview
{
    private const int MostContrasts = 12, MostColumns = 6;
    private const int Margin = 20, Gap = 6, SideInset = 16, NarrowestCell = 170, NarrowestPicture = 1000;
    private const int BarWidth = 300, BarHeight = 22;

    /// <summary>A voxel's opacity is (z / this)², so noise of z = 2 is barely seen.</summary>
    private const double OpaqueZ = 5;

    private static readonly Font Font = Font.Print;

    private readonly ReportMaps _maps;
    private readonly Backdrop _backdrop;
    private readonly ViewSpace _view;
    private readonly (int Across, int Down) _tile;
    private readonly int _columns, _cellWidth, _width;

    private Overview(ReportMaps maps)
    {
        _maps = maps;
        _backdrop = maps.Backdrops[^1];
        _view = _backdrop.View;
        _columns = Math.Min(_view.Size.Z, MostColumns);
        _tile = _view.Pixels(_columns <= 2 ? 480 : 280);
        _cellWidth = Math.Max(_tile.Across, NarrowestCell) + Gap;
        _width = Math.Max((2 * Margin) + (_columns * _cellWidth) - Gap, NarrowestPicture);
    }

    public static byte[] Draw(ReportMaps maps) => Png.Of(new Overview(maps).Strips());

    private static Colour Faded(Colour grey, double share, double z) =>
        grey.Towards(Colour.Signed(share), Math.Min(z * z / (OpaqueZ * OpaqueZ), 1));

    /// <summary>A strip for each contrast and part, and then the key.</summary>
    private IEnumerable<Picture> Strips()
    {
        var strip = Page(Margin + Font.LineHeight + Gap + _tile.Down + Gap + Font.Height);
        foreach (var contrast in _maps.Contrasts.Take(MostContrasts))
        {
            foreach (var part in contrast.Parts)
            {
                strip.Whiten();
                double limit = part.Limit(contrast.Marks);
                bool isEmpty = _maps.IsTested && !Array.Exists(contrast.Marks, mark => (mark & part.Bit) != 0);
                string title = $"{contrast.Label}: {part.Name}{part.InUnit}{(isEmpty ? ", nothing confirmed" : "")}";
                strip.Write(Margin, Margin, title);
                PaintBar(strip, limit, contrast.HasSign);
                foreach (var (column, slice) in Slices(contrast, part).Index())
                {
                    PaintSlice(strip, Margin + (column * _cellWidth), slice, new(contrast, part, limit));
                }

                yield return strip;
            }
        }

        var key = Page(Font.Height + Font.LineHeight + (2 * Margin));
        key.Whiten();
        string outlined = _maps.IsTested ? "confirmed" : "active, not tested";
        key.Write(Margin, Margin, Invariant($"Outlined: {outlined}. Elsewhere colours fade below |z| = {OpaqueZ}."));
        key.Write(Margin, Margin + Font.LineHeight, $"Places: mm in {_backdrop.Name} space, at the centre of a slice.");
        yield return key;
    }

    private Picture Page(int height) => new(_width, height) { Font = Font, Ink = Colour.Black };

    /// <summary>The scale, which fades downwards as the slices' colours do with z.</summary>
    private void PaintBar(Picture strip, double limit, bool hasSign)
    {
        string low = hasSign ? Invariant($"{-limit}") : "0", high = Invariant($"{limit}");
        int left = _width - Margin - Font.Width(high) - Gap - BarWidth;
        strip.Write(left - Gap - Font.Width(low), Margin, low);
        strip.Write(left + BarWidth + Gap, Margin, high);
        const int Steps = 60, Rows = 4;
        strip.Plane(left, Margin + 2, (BarWidth, BarHeight), (Steps, Rows), (step, row) => Faded(
            Colour.MidGrey, double.Lerp(hasSign ? -1 : 0, 1, (step + 0.5) / Steps), OpaqueZ * (row + 2) / Rows));
    }

    private void PaintSlice(Picture strip, int left, int slice, Layer layer)
    {
        int top = Margin + Font.LineHeight + Gap;
        var (contrast, part, limit) = layer;
        var voxels = (_view.Size.X, _view.Size.Y);
        byte[] greys = _backdrop.Greys, marks = contrast.Marks;
        int[] maskIndices = _backdrop.MaskIndices;
        int bit = part.Bit;
        strip.Plane(left, top, _tile, voxels, (x, y) => ColourOf(_view.Voxel(x, y, slice)));
        strip.Outline(left, top, _tile, voxels, (x, y) => IsMarked(maskIndices[_view.Voxel(x, y, slice)]));

        int below = top + _tile.Down + Gap, width = _cellWidth - Gap;
        strip.Write(left + SideInset, below, _view.Sides.Left);
        strip.WriteCentred(left + (width / 2), below, _view.Size.Z > 1 ? _view.Caption(slice) : "");
        strip.Write(left + width - SideInset - Font.Width(_view.Sides.Right), below, _view.Sides.Right);

        bool IsMarked(int maskIndex) => maskIndex >= 0 && (marks[maskIndex] & bit) != 0;

        Colour ColourOf(int voxel)
        {
            var grey = new Colour(greys[voxel], greys[voxel], greys[voxel]);
            int maskIndex = maskIndices[voxel];
            if (maskIndex < 0)
            {
                return grey;
            }

            double z = contrast.HasSign ? part.Scores[maskIndex] : Math.Max(part.Scores[maskIndex], 0);
            return Faded(grey, part.Change.Values[maskIndex] / limit, IsMarked(maskIndex) ? OpaqueZ : z);
        }
    }

    /// <summary>
    /// The slices through the largest regions' peaks, from the bottom up. Columns that are left over get the slices
    /// with the most marked voxels, and then slices that are spread over the mask.
    /// </summary>
    private IEnumerable<int> Slices(ReportContrast contrast, ReportPart part)
    {
        int[] inside = new int[_view.Size.Z], marked = new int[_view.Size.Z], maskIndices = _backdrop.MaskIndices;
        byte[] marks = contrast.Marks;
        int bit = part.Bit, columns = _view.Size.X, step = _view.Steps[0];
        for (int slice = 0; slice < inside.Length; slice++)
        {
            for (int row = 0; row < _view.Size.Y; row++)
            {
                for (int column = 0, voxel = _view.Voxel(0, row, slice); column < columns; column++, voxel += step)
                {
                    if (maskIndices[voxel] >= 0)
                    {
                        inside[slice]++;
                        marked[slice] += (marks[maskIndices[voxel]] & bit) != 0 ? 1 : 0;
                    }
                }
            }
        }

        int[] all = [.. Enumerable.Range(0, inside.Length).Where(slice => inside[slice] > 0)];
        var peaks = contrast.Rows.Where(row => row.Part.Key == part.Key).DistinctBy(row => row.Region);
        var wanted = peaks.Select(row => _view.SliceOf(_backdrop.VoxelOf(row.MaskIndex)))
            .Concat(all.Where(slice => marked[slice] > 0).OrderByDescending(slice => marked[slice]))
            .Concat(Enumerable.Range(1, _columns).Select(i => all.ElementAtOrDefault(i * all.Length / (_columns + 1))))
            .Concat(all);
        return wanted.Where(all.Contains).Distinct().Take(_columns).Order();
    }

    private sealed record Layer(ReportContrast Contrast, ReportPart Part, double Limit);
}
