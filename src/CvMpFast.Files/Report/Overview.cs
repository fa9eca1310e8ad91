using CvMpFast.Files.Drawing;
using CvMpFast.Files.Fits;

namespace CvMpFast.Files.Report;

/// <summary>overview.png: for each contrast, the slices with the most activation, on the mean image.</summary>
internal sealed class Overview
{
    private const int MostContrasts = 12, MostColumns = 6;
    private const int Margin = 12, NarrowestCell = 144, NarrowestPicture = 480;

    /// <summary>Unconfirmed voxels are pale, with no hue that could be taken for a finding.</summary>
    private static readonly Colour Unconfirmed = new(235, 235, 235);

    private readonly FitResult _result;
    private readonly ViewSpace _view;
    private readonly Anatomy _anatomy;
    private readonly (int Across, int Down) _tile;
    private readonly int _columns, _rows, _cellWidth, _cellHeight;

    private Overview(PlacedFit fit)
    {
        _result = fit.Result;
        _anatomy = new Anatomy(fit.Result);
        _view = new ViewSpace(fit.Space, _anatomy.Head);
        _columns = Math.Min(_view.Size.Z, MostColumns);
        _rows = _result.Contrasts.Count == 1 && _view.Size.Z >= 4 * MostColumns ? 2 : 1;
        _tile = _view.Pixels(_columns <= 2 ? 400 : 192);
        _cellWidth = Math.Max(_tile.Across, NarrowestCell) + Margin;
        _cellHeight = _tile.Down + Picture.LineHeight + Margin;
    }

    public static byte[] Draw(PlacedFit fit) => Png.Of(new Overview(fit).Bands());

    /// <summary>The legend, and then a band for each contrast.</summary>
    private IEnumerable<Picture> Bands()
    {
        int width = Math.Max(Margin + (_columns * _cellWidth), NarrowestPicture);
        var head = new Picture(width, (2 * Margin) + Picture.LineHeight);
        var legend = Colour.Kinds.Zip(Words.Kinds(_result));
        bool isTested = _result.Contrasts.Any(contrast => contrast.Confirmed is not null);
        head.Legend(Margin, Margin, isTested ? legend.Append((Unconfirmed, "not confirmed")) : legend);
        yield return head;

        var band = new Picture(width, Picture.LineHeight + (_rows * _cellHeight));
        foreach (var contrast in _result.Contrasts.Take(MostContrasts))
        {
            band.Pixels.Clear();
            band.Write(Margin, 0, contrast.Label);
            foreach (var (place, slice) in BestSlices(contrast, _rows * _columns).Index())
            {
                var (row, column) = Math.DivRem(place, _columns);
                int left = Margin + (column * _cellWidth), top = Picture.LineHeight + (row * _cellHeight);
                PaintSlice(band, left, top, contrast, slice);
            }

            yield return band;
        }
    }

    private void PaintSlice(Picture picture, int left, int top, ContrastMaps contrast, int slice)
    {
        picture.Plane(
            left, top, _tile, (_view.Size.X, _view.Size.Y),
            (column, row) => ColourOf(contrast, _view.Voxel(column, row, slice)));

        string caption = _view.Size.Z > 1 ? _view.Caption(slice) : "";
        int below = top + _tile.Down + 4, width = _cellWidth - Margin;
        picture.Write(left + Margin, below, _view.Sides.Left);
        picture.Write(left + ((width - Font.Width(caption)) / 2), below, caption);
        picture.Write(left + width - Margin - Font.Width(_view.Sides.Right), below, _view.Sides.Right);
    }

    private Colour ColourOf(ContrastMaps contrast, int voxel)
    {
        int kind = contrast.Kinds.At(voxel);
        if (kind == 0)
        {
            return _anatomy.At(voxel);
        }

        return contrast.Confirmed?.At(voxel) == 0 ? Unconfirmed : Colour.Kinds[kind - 1];
    }

    /// <summary>
    /// The slices that the mask reaches are cut into even stretches. Each shows the slice with the most confirmed
    /// voxels, then the most active ones, then the most of the mask.
    /// </summary>
    private IEnumerable<int> BestSlices(ContrastMaps contrast, int count)
    {
        var tallies = new (int Confirmed, int Active, int Inside)[_view.Size.Z];
        int[] voxels = contrast.Kinds.Mask.Voxels;
        for (int rank = 0; rank < voxels.Length; rank++)
        {
            ref var tally = ref tallies[_view.SliceOf(voxels[rank])];
            tally.Confirmed += contrast.Confirmed?.Values[rank] > 0 ? 1 : 0;
            tally.Active += contrast.Kinds.Values[rank] > 0 ? 1 : 0;
            tally.Inside++;
        }

        int[] slices = [.. Enumerable.Range(0, tallies.Length).Where(slice => tallies[slice].Inside > 0)];
        count = Math.Min(count, slices.Length);
        return Enumerable.Range(0, count)
            .Select(stretch => slices[(stretch * slices.Length / count)..((stretch + 1) * slices.Length / count)])
            .Select(stretch => stretch.MaxBy(slice => tallies[slice]));
    }
}
