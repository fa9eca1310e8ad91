using System.Collections.Concurrent;
using System.Globalization;
using System.Numerics;

namespace CvMpFast.Files.Drawing;

/// <summary>A letter as pixels.</summary>
/// <param name="Advance">Pixels from this letter to the next.</param>
/// <param name="Ink">The share of each pixel that the pen covers, by row from the top and then by column.</param>
internal sealed record Glyph(int Advance, float[,] Ink);

/// <summary>Smooth letters drawn from the strokes in font.txt, so that pictures need no font from the system.</summary>
internal static class Font
{
    /// <summary>The rows of a letter, and the row on which it stands.</summary>
    public const int Height = 20, Baseline = 14;

    // Pixels for a unit of font.txt, the room on each side of a letter, and half the pen's width.
    private const float Scale = 1.2f, Bearing = 1.5f, PenRadius = 0.72f;
    private const int SegmentsPerArc = 20;

    /// <summary>A dot is a stroke of no length, which must not be divided by.</summary>
    private const float LeastSquaredLength = 1e-6f;

    private static readonly Glyph Blank = new(5, new float[0, 0]);
    private static readonly ConcurrentDictionary<char, Glyph> Drawn = new();

    private static readonly Dictionary<char, string> Outlines = Html.Resource("font.txt").ToString()
        .Split('\n', StringSplitOptions.RemoveEmptyEntries | StringSplitOptions.TrimEntries)
        .Where(line => line[0] != '#')
        .ToDictionary(line => line[0], line => line[2..]);

    /// <summary>A letter that the font lacks is blank.</summary>
    public static Glyph Of(char letter) =>
        Outlines.ContainsKey(letter) ? Drawn.GetOrAdd(letter, key => Draw(Outlines[key])) : Blank;

    public static int Width(string text) => text.Sum(letter => Of(letter).Advance);

    private static Glyph Draw(string outline)
    {
        string[] widthAndStrokes = outline.Split(' ', 2);
        int advance = (int)MathF.Round((Number(widthAndStrokes[0]) * Scale) + (2 * Bearing));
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
    private static IEnumerable<Vector2> Points(string piece)
    {
        float[] numbers = Array.ConvertAll(piece.Split(','), Number);
        var centre = new Vector2(Bearing + (Scale * numbers[0]), Baseline + 0.5f - (Scale * numbers[1]));
        if (numbers is not [_, _, var radiusX, var radiusY, var from, var to])
        {
            return [centre];
        }

        return Enumerable.Range(0, SegmentsPerArc + 1)
            .Select(step => float.SinCosPi(float.Lerp(from, to, (float)step / SegmentsPerArc) / 180))
            .Select(angle => centre + (Scale * new Vector2(radiusX * angle.CosPi, -radiusY * angle.SinPi)));
    }

    /// <summary>The ink fades over the one pixel that straddles the pen's edge.</summary>
    private static void DrawSegment(float[,] ink, Vector2 start, Vector2 end)
    {
        var along = end - start;
        for (int row = 0; row < ink.GetLength(0); row++)
        {
            for (int column = 0; column < ink.GetLength(1); column++)
            {
                var offset = new Vector2(column + 0.5f, row + 0.5f) - start;
                float squaredLength = along.LengthSquared() + LeastSquaredLength;
                float nearest = Math.Clamp(Vector2.Dot(offset, along) / squaredLength, 0, 1);
                float cover = PenRadius + 0.5f - (offset - (nearest * along)).Length();
                ink[row, column] = Math.Clamp(cover, ink[row, column], 1);
            }
        }
    }

    private static float Number(string text) => float.Parse(text, CultureInfo.InvariantCulture);
}
