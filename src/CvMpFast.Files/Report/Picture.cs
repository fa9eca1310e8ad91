using BigGustave;
using CommunityToolkit.HighPerformance;

namespace CvMpFast.Files.Report;

/// <summary>A picture on black, to be saved as PNG.</summary>
internal sealed class Picture(int width, int height)
{
    /// <summary>Pixels from one letter to the next, and the height of a line of them.</summary>
    public const int LetterWidth = (Font.Width + 1) * Zoom, LineHeight = (Font.Height + 5) * Zoom;

    private const int Zoom = 2;
    private readonly Colour[] _pixels = new Colour[width * height];

    public Span2D<Colour> Pixels => new(_pixels, height, width);

    public void Fill(int left, int top, int across, int down, Colour colour)
    {
        if (left >= 0 && top >= 0 && left + across <= width && top + down <= height)
        {
            Pixels.Slice(top, left, down, across).Fill(colour);
        }
    }

    /// <summary>Writes a line of text, and returns where it ends.</summary>
    public int Write(int left, int top, string text)
    {
        foreach (char letter in text)
        {
            for (int i = 0; i < Font.Width * Font.Height; i++)
            {
                if (Font.Inks(letter, i % Font.Width, i / Font.Width))
                {
                    Fill(left + (Zoom * (i % Font.Width)), top + (Zoom * (i / Font.Width)), Zoom, Zoom, Colour.White);
                }
            }

            left += LetterWidth;
        }

        return left;
    }

    /// <summary>Writes swatches with their names in a line.</summary>
    public void Legend(int left, int top, IEnumerable<(Colour Colour, string Name)> entries)
    {
        foreach (var (colour, name) in entries)
        {
            Fill(left, top, Font.Height * Zoom, Font.Height * Zoom, colour);
            left = Write(left + (2 * LetterWidth), top, name) + (2 * LetterWidth);
        }
    }

    /// <summary>Stretches a plane of voxels over a rectangle, with its second axis pointing up.</summary>
    public void Plane(int left, int top, (int Across, int Down) size, (int Columns, int Rows) voxels, Func<int, int, Colour> colourOf)
    {
        for (int row = 0; row < voxels.Rows; row++)
        {
            int from = (int)((long)(voxels.Rows - 1 - row) * size.Down / voxels.Rows), to = (int)((long)(voxels.Rows - row) * size.Down / voxels.Rows);
            for (int column = 0; column < voxels.Columns; column++)
            {
                int start = (int)((long)column * size.Across / voxels.Columns), end = (int)((column + 1L) * size.Across / voxels.Columns);
                if (end > start && to > from)
                {
                    Fill(left + start, top + from, end - start, to - from, colourOf(column, row));
                }
            }
        }
    }

    public byte[] ToPng()
    {
        var png = PngBuilder.Create(width, height, hasAlphaChannel: false);
        for (int i = 0; i < _pixels.Length; i++)
        {
            png.SetPixel(_pixels[i].Red, _pixels[i].Green, _pixels[i].Blue, i % width, i / width);
        }

        return png.Save();
    }
}
