using CommunityToolkit.HighPerformance;

namespace CvMpFast.Files.Report;

/// <summary>A picture, which starts black. What does not fit in it is left out.</summary>
internal sealed class Picture(int width, int height)
{
    private const int Swatch = 13;
    private readonly Colour[] _pixels = new Colour[width * height];

    public Font Font { get; init; } = Font.Screen;

    public Colour Ink { get; init; } = Colour.White;

    public Span2D<Colour> Pixels => new(_pixels, height, width);

    public void Whiten() => _pixels.AsSpan().AsBytes().Fill(byte.MaxValue);

    public void Fill(int left, int top, int across, int down, Colour colour)
    {
        if (Holds(left, top, across, down))
        {
            Pixels.Slice(top, left, down, across).Fill(colour);
        }
    }

    /// <summary>Writes a line of text, and returns where it ends.</summary>
    public int Write(int left, int top, string text)
    {
        foreach (var (advance, ink) in text.Select(Font.Of))
        {
            bool fits = Holds(left, top, ink.GetLength(1), ink.GetLength(0));
            for (int row = 0; fits && row < ink.GetLength(0); row++)
            {
                for (int column = 0; column < ink.GetLength(1); column++)
                {
                    ref var pixel = ref _pixels[((top + row) * width) + left + column];
                    pixel = pixel.Towards(Ink, ink[row, column]);
                }
            }

            left += advance;
        }

        return left;
    }

    public void WriteCentred(int middle, int top, string text) => Write(middle - (Font.Width(text) / 2), top, text);

    public void Legend(int left, int top, IEnumerable<(Colour Colour, string Name)> entries)
    {
        foreach (var (colour, name) in entries)
        {
            Fill(left, top + Font.Baseline + 1 - Swatch, Swatch, Swatch, colour);
            left = Write(left + Swatch + 5, top, name) + Swatch + 5;
        }
    }

    /// <summary>Stretches a plane of voxels over a rectangle, with its second axis pointing up.</summary>
    public void Plane(
        int left, int top, (int Across, int Down) size, (int Columns, int Rows) voxels, Func<int, int, Colour> colourOf)
    {
        if (!Holds(left, top, size.Across, size.Down))
        {
            return;
        }

        int[] columns = [.. Enumerable.Range(0, size.Across).Select(x => VoxelUnder(x, size.Across, voxels.Columns))];
        Span<Colour> above = [];
        for (int y = 0, rowAbove = -1; y < size.Down; y++)
        {
            var line = _pixels.AsSpan(((top + y) * width) + left, size.Across);
            int row = voxels.Rows - 1 - VoxelUnder(y, size.Down, voxels.Rows);
            if (row == rowAbove)
            {
                above.CopyTo(line);
                continue;
            }

            Colour colour = default;
            for (int x = 0; x < line.Length; x++)
            {
                colour = x > 0 && columns[x] == columns[x - 1] ? colour : colourOf(columns[x], row);
                line[x] = colour;
            }

            above = line;
            rowAbove = row;
        }
    }

    /// <summary>Draws a line along the edges of the voxels that are inside, on a <see cref="Plane"/>.</summary>
    public void Outline(
        int left, int top, (int Across, int Down) size, (int Columns, int Rows) voxels, Func<int, int, bool> isInside)
    {
        for (int row = 0; row < voxels.Rows; row++)
        {
            for (int column = 0; column < voxels.Columns; column++)
            {
                if (isInside(column, row))
                {
                    Surround(column, row);
                }
            }
        }

        // Each line lies just outside its voxel, so that it hides none of the region.
        void Surround(int column, int row)
        {
            int x = FirstPixel(column, size.Across, voxels.Columns);
            int y = FirstPixel(voxels.Rows - 1 - row, size.Down, voxels.Rows);
            int across = FirstPixel(column + 1, size.Across, voxels.Columns) - x;
            int down = FirstPixel(voxels.Rows - row, size.Down, voxels.Rows) - y;
            Fill(left + x - 1, top + y, Edge(column - 1, row), down, Colour.Black);
            Fill(left + x + across, top + y, Edge(column + 1, row), down, Colour.Black);
            Fill(left + x, top + y - 1, across, Edge(column, row + 1), Colour.Black);
            Fill(left + x, top + y + down, across, Edge(column, row - 1), Colour.Black);
        }

        int Edge(int column, int row) =>
            column >= 0 && row >= 0 && column < voxels.Columns && row < voxels.Rows && !isInside(column, row) ? 1 : 0;
    }

    private static int FirstPixel(int voxel, int pixels, int voxels) =>
        (int)Math.Ceiling(((double)voxel * pixels / voxels) - 0.5);

    private static int VoxelUnder(int pixel, int pixels, int voxels) => (int)((pixel + 0.5) * voxels / pixels);

    private bool Holds(int left, int top, int across, int down) =>
        left >= 0 && top >= 0 && left + across <= width && top + down <= height;
}
