namespace CvMpFast.Files.Report;

/// <summary>overview.png: for each contrast, the slices with the most active voxels, on the mean image.</summary>
internal static class Overview
{
    public const int MostContrasts = 12;
    private const int Margin = 12;

    public static byte[] Draw(FileFit fit) => Paint(fit).ToPng();

    public static Picture Paint(FileFit fit)
    {
        var (result, view) = (fit.Result, new ViewSpace(fit.Space));
        var contrasts = result.Contrasts.Take(MostContrasts).ToList();
        int columns = Math.Min(view.Size.Z, 6), rows = contrasts.Count == 1 && view.Size.Z >= 24 ? 2 : 1;
        var tile = view.Pixels(columns <= 2 ? 400 : 192);
        int cell = Math.Max(tile.Across, 144) + Margin, band = tile.Down + Picture.LineHeight + Margin, section = Picture.LineHeight + (rows * band);
        var picture = new Picture(Math.Max(Margin + (columns * cell), 440), Margin + Picture.LineHeight + (contrasts.Count * section) + Margin);
        picture.Legend(Margin, Margin, KindNames(result).Select((name, kind) => (Colour.Kinds[kind], name)));

        float white = White(result);
        foreach (var (index, contrast) in contrasts.Index())
        {
            int top = (2 * Margin) + Picture.LineHeight + (index * section);
            picture.Write(Margin, top, contrast.Label);
            foreach (var (place, slice) in BestSlices(view, contrast, rows * columns).Index())
            {
                int left = Margin + (place % columns * cell), y = top + Picture.LineHeight + (place / columns * band);
                picture.Plane(left, y, tile, (view.Size.X, view.Size.Y), (column, row) =>
                {
                    int voxel = view.Voxel(column, row, slice), kind = contrast.Kinds.At(voxel);
                    return kind > 0 ? Colour.Kinds[kind - 1] : Colour.Grey(Anatomy(result, voxel) / white);
                });

                string caption = view.Size.Z > 1 ? view.Caption(slice) : "";
                picture.Write(left + Margin, y + tile.Down + 4, view.Sides.Left);
                picture.Write(left + ((cell - Margin - (caption.Length * Picture.LetterWidth)) / 2), y + tile.Down + 4, caption);
                picture.Write(left + cell - (2 * Margin) - Picture.LetterWidth, y + tile.Down + 4, view.Sides.Right);
            }
        }

        return picture;
    }

    public static string[] KindNames(FitResult result) => result.Settings.Model switch
    {
        Model.MagnitudePhase => ["magnitude", "phase", "both"],
        Model.MagnitudeOnly => ["magnitude"],
        _ => ["complex"],
    };

    /// <summary>The mean image: the fitted baseline in the mask, and the first scans' mean around it.</summary>
    public static float Anatomy(FitResult result, int voxel) => result.Mask.At(voxel) ? result.Runs[0].Baseline.At(voxel) : result.Brightness[voxel];

    /// <summary>The brightness that is drawn lightest. A flat image comes out mid-grey.</summary>
    public static float White(FitResult result) => 2 * (float)Numbers.Median(Array.ConvertAll(result.Runs[0].Baseline.Values, value => (double)Math.Abs(value)));

    /// <summary>The slices that the mask reaches are cut into even stretches, and each shows its most active one.</summary>
    public static IEnumerable<int> BestSlices(ViewSpace view, ContrastMaps contrast, int count)
    {
        int area = view.Size.X * view.Size.Y;
        byte[] marks = view.Sample(voxel => contrast.Kinds.Mask.Ranks[voxel] < 0 ? (byte)0 : contrast.Kinds.At(voxel) == 0 ? (byte)1 : (byte)2);
        int[] slices = [.. Enumerable.Range(0, view.Size.Z).Where(slice => marks.AsSpan(slice * area, area).ContainsAnyExcept((byte)0))];
        count = Math.Min(count, slices.Length);
        return Enumerable.Range(0, count).Select(i => slices[(i * slices.Length / count)..((i + 1) * slices.Length / count)]
            .MaxBy(slice => (marks.AsSpan(slice * area, area).Count((byte)2), marks.AsSpan(slice * area, area).Count((byte)1))));
    }
}
