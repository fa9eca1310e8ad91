using CvMpFast.Files.Formats;
using CvMpFast.Files.Subject;
using CvMpFast.Inference;
using CvMpFast.Registration;

namespace CvMpFast.Files.Report;

/// <summary>
/// overview.png: for each contrast, the same slices in a row for each part and one for the veins. Colour is the change.
/// Confirmed voxels are opaque and outlined, and all others fade with their z, so that the figure hides nothing that
/// nearly passed.
/// </summary>
internal sealed class Overview
{
    private const int MostContrasts = 12;
    private const int Margin = 20, Gap = 6, SideInset = 16, NarrowestCell = 170, NarrowestPicture = 1000;
    private const int BarWidth = 300, BarHeight = 22, LargestTile = 600;

    /// <summary>A voxel's opacity is (z / this)², so noise of z = 2 is barely seen.</summary>
    private const double OpaqueZ = 5;

    private static readonly Font Font = Font.Print;

    private readonly ReportMaps _maps;
    private readonly Backdrop _backdrop;
    private readonly ViewSpace _view;
    private readonly FigureSlices _slices;
    private readonly (int Across, int Down) _tile;
    private readonly int _cellWidth, _width;

    private Overview(ReportMaps maps)
    {
        _maps = maps;
        _backdrop = maps.FigureBackdrop();
        _view = _backdrop.View;
        _slices = new(_backdrop, maps.Slices);

        // Each voxel gets a whole number of pixels.
        int voxels = Math.Max(_view.Size.X, _view.Size.Y), least = _slices.Count <= 2 ? 480 : 260;
        _tile = _view.Pixels(Math.Min(voxels * ((least + voxels - 1) / voxels), LargestTile));
        _cellWidth = Math.Max(_tile.Across, NarrowestCell) + Gap;
        _width = Math.Max((2 * Margin) + (_slices.Count * _cellWidth) - Gap, NarrowestPicture);
    }

    public static byte[] Draw(ReportMaps maps) => Png.Of(new Overview(maps).Strips());

    private static Colour Faded(Colour grey, double share, double z) =>
        grey.Towards(Colour.Signed(share), Math.Min(z * z / (OpaqueZ * OpaqueZ), 1));

    private IEnumerable<Row> RowsOf(ReportContrast contrast)
    {
        byte[] marks = contrast.Marks;
        foreach (var part in contrast.Parts)
        {
            bool isEmpty = _maps.IsTested && !Array.Exists(marks, mark => (mark & part.Bit) != 0);
            string title = $"{contrast.Label}: {part.Name}{part.InUnit}{(isEmpty ? ", nothing confirmed" : "")}";
            yield return new(title, part.Change.Values, part.Limit(marks), index => (marks[index] & part.Bit) != 0)
            {
                Scores = part.Scores,
                HasSign = contrast.HasSign,
            };
        }

        if (contrast.Veins?.Probability is { } vein && Array.Exists(vein, value => value > VeinSources.Likely))
        {
            string title = $"{contrast.Label}: probability of a vein";
            yield return new(title, vein, Limit: 1, index => vein[index] > VeinSources.Likely);
        }
    }

    /// <summary>A strip for each row, and then the key.</summary>
    private IEnumerable<Picture> Strips()
    {
        var strip = Page(Margin + Font.LineHeight + Gap + _tile.Down + Gap + Font.Height);
        foreach (var contrast in _maps.Contrasts.Take(MostContrasts))
        {
            int[] slices = _slices.Of(contrast);
            foreach (var row in RowsOf(contrast))
            {
                strip.Whiten();
                strip.Write(Margin, Margin, row.Title);
                PaintBar(strip, row);
                foreach (var (column, slice) in slices.Index())
                {
                    PaintSlice(strip, Margin + (column * _cellWidth), slice, row);
                }

                yield return strip;
            }
        }

        var key = Page(Font.Height + Font.LineHeight + (2 * Margin));
        key.Whiten();
        string outlined = _maps.IsTested ? "confirmed" : "active, not tested";
        string cut = _maps.Contrasts.Length <= MostContrasts ? ""
            : $" The first {Phrases.Count(MostContrasts, "contrast")} are shown.";
        key.Write(Margin, Margin, Invariant($"Outlined: {outlined}. Elsewhere colours fade below |z| = {OpaqueZ}."));
        key.Write(Margin, Margin + Font.LineHeight, $"Slices: mm in {_backdrop.Name} space, at their centres.{cut}");
        yield return key;
    }

    private Picture Page(int height) => new(_width, height) { Font = Font, Ink = Colour.Black };

    /// <summary>The scale, which fades downwards as the slices' colours do with z. Its ends hold all beyond.</summary>
    private void PaintBar(Picture strip, Row row)
    {
        const int Steps = 30, Shades = 4;
        string high = Invariant($"{(row.Scores is null ? "" : "≥ ")}{row.Limit}"), low = Invariant($"≤ {-row.Limit}");
        int left = _width - Margin - Font.Width(high) - Gap - (BarWidth / 2);
        strip.Write(left + (BarWidth / 2) + Gap, Margin, high);
        Half(left, 0);
        left -= Gap + Font.Width("0");
        strip.Write(left, Margin, "0");
        if (row.HasSign)
        {
            left -= Gap + (BarWidth / 2);
            Half(left, -1);
            strip.Write(left - Gap - Font.Width(low), Margin, low);
        }

        void Half(int x, int from) => strip.Plane(
            x, Margin + 2, (BarWidth / 2, BarHeight), (Steps, Shades), (step, shade) => Faded(
                Colour.MidGrey, from + ((step + 0.5) / Steps),
                row.Scores is null ? OpaqueZ : OpaqueZ * (shade + 2) / Shades));
    }

    private void PaintSlice(Picture strip, int left, int slice, Row row)
    {
        int top = Margin + Font.LineHeight + Gap, columns = _view.Size.X;
        var voxels = (columns, _view.Size.Y);
        var plane = _slices.Plane(slice);
        int[] nearest = plane.Nearest;
        float[] values = row.Scores is null ? [] : OnPlane(plane, row.Values), scores = OnPlane(plane, row.Scores);
        strip.Plane(left, top, _tile, voxels, ColourOf);
        strip.Outline(left, top, _tile, voxels, (x, y) => IsMarked(x + (y * columns)));

        int below = top + _tile.Down + Gap, width = _cellWidth - Gap;
        strip.Write(left + SideInset, below, _view.Sides.Left);
        strip.WriteCentred(left + (width / 2), below, _view.Size.Z > 1 ? _view.Caption(slice) : "");
        strip.Write(left + width - SideInset - Font.Width(_view.Sides.Right), below, _view.Sides.Right);

        bool IsMarked(int pixel) => nearest[pixel] >= 0 && row.IsMarked(nearest[pixel]);

        Colour ColourOf(int x, int y)
        {
            int pixel = x + (y * columns);
            byte level = _backdrop.Grey(_view.Voxel(x, y, slice));
            var grey = new Colour(level, level, level);
            if (row.Scores is null || nearest[pixel] < 0)
            {
                return IsMarked(pixel) ? Colour.Signed(row.Values[nearest[pixel]] / row.Limit) : grey;
            }

            double z = IsMarked(pixel) ? OpaqueZ : row.HasSign ? scores[pixel] : Math.Max(scores[pixel], 0);
            return Faded(grey, values[pixel] / row.Limit, z);
        }
    }

    /// <summary>A map's value at each of a slice's pixels.</summary>
    private static float[] OnPlane(MapResampler plane, float[]? map)
    {
        float[] inMask = map is null ? [] : plane.Linear(map), values = new float[plane.Nearest.Length];
        for (int pixel = 0, next = 0; next < inMask.Length; pixel++)
        {
            values[pixel] = plane.Nearest[pixel] >= 0 ? inMask[next++] : 0;
        }

        return values;
    }

    /// <summary>
    /// One map, by mask index. Without scores only its marked voxels are drawn, and not interpolated.
    /// </summary>
    private sealed record Row(string Title, float[] Values, double Limit, Func<int, bool> IsMarked)
    {
        public float[]? Scores { get; init; }

        public bool HasSign { get; init; }
    }
}
