using System.Collections.Concurrent;
using System.Globalization;
using System.Numerics;

namespace CvMpFast.Files.Report;

/// <summary>A letter's width in pixels, and the share of each pixel that the pen covers, as [row, column].</summary>
internal sealed record Glyph(int Advance, float[,] Ink);

/// <summary>Smooth letters drawn from the strokes in font.txt, so that pictures need no font from the system.</summary>
internal sealed class Font(float size)
{
    // At size 1: pixels for a unit of font.txt, the room on each side of a letter, and half the pen's width.
    private const float Scale = 1.2f, Bearing = 1.5f, PenRadius = 0.72f;
    private const int SegmentsPerArc = 20;

    /// <summary>A dot is a stroke of no length, which must not be divided by.</summary>
    private const float LeastSquaredLength = 1e-6f;

    private static readonly Dictionary<char, string> Outlines = Html.Resource("font.txt").ToString()
        .Split('\n', StringSplitOptions.RemoveEmptyEntries | StringSplitOptions.TrimEntries)
        .Where(line => line[0] != '#')
        .ToDictionary(line => line[0], line => line[2..]);

    private readonly ConcurrentDictionary<char, Glyph> _drawn = new();

    public static Font Screen { get; } = new(1);

    public static Font Print { get; } = new(1.5f);

    public int Height => (int)(20 * size);

    public int Baseline => (int)(14 * size);

    public int LineHeight => (int)(24 * size);

    /// <summary>A letter that the font lacks is blank.</summary>
    public Glyph Of(char letter) => Outlines.ContainsKey(letter)
        ? _drawn.GetOrAdd(letter, key => Draw(Outlines[key]))
        : new((int)(5 * size), new float[0, 0]);

    public int Width(string text) => text.Sum(letter => Of(letter).Advance);

    private static float Number(string text) => float.Parse(text, CultureInfo.InvariantCulture);

    private Glyph Draw(string outline)
    {
        string[] widthAndStrokes = outline.Split(' ', 2);
        int advance = (int)MathF.Round(size * ((Number(widthAndStrokes[0]) * Scale) + (2 * Bearing)));
        var ink = new float[Height, advance + 1];
        foreach (string stroke in widthAndStrokes[1].Split(" ; "))
        {
            Vector2[] points = [.. stroke.Split(' ').SelectMany(Points)];
            for (int i = 1; i < points.Length; i++)
            {
                DrawSegment(ink, points[i - 1], points[i]);
            }
        }

        return new(advance, ink);
    }

    /// <summary>A point, or points along an arc, in pixels from the letter's top left corner.</summary>
    private IEnumerable<Vector2> Points(string piece)
    {
        float[] numbers = Array.ConvertAll(piece.Split(','), Number);
        float scale = size * Scale;
        var centre = new Vector2((size * Bearing) + (scale * numbers[0]), Baseline + 0.5f - (scale * numbers[1]));
        if (numbers is not [_, _, var radiusX, var radiusY, var from, var to])
        {
            return [centre];
        }

        return Enumerable.Range(0, SegmentsPerArc + 1)
            .Select(step => float.SinCosPi(float.Lerp(from, to, (float)step / SegmentsPerArc) / 180))
            .Select(angle => centre + (scale * new Vector2(radiusX * angle.CosPi, -radiusY * angle.SinPi)));
    }

    /// <summary>The ink fades over the one pixel that straddles the pen's edge.</summary>
    private void DrawSegment(float[,] ink, Vector2 start, Vector2 end)
    {
        var along = end - start;
        float squaredLength = along.LengthSquared() + LeastSquaredLength, reach = (size * PenRadius) + 0.5f;
        var low = Vector2.Max(Vector2.Min(start, end) - new Vector2(reach), Vector2.Zero);
        var high = Vector2.Min(Vector2.Max(start, end) + new Vector2(reach), new(ink.GetLength(1), Height));
        for (int row = (int)low.Y; row < high.Y; row++)
        {
            for (int column = (int)low.X; column < high.X; column++)
            {
                var offset = new Vector2(column + 0.5f, row + 0.5f) - start;
                float nearest = Math.Clamp(Vector2.Dot(offset, along) / squaredLength, 0, 1);
                ink[row, column] = Math.Clamp(reach - (offset - (nearest * along)).Length(), ink[row, column], 1);
            }
        }
    }
}
