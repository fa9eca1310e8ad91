using CvMpFast.Simulation;

namespace CvMpFast.Files.Report;

/// <summary>A picture of titled panels, each the middle slice of a simulated grid: truth beside estimates.</summary>
internal sealed class PanelSheet(Grid grid, int columns)
{
    private const int Side = 300;
    private const int Margin = 14;
    private static readonly int Line = Font.Screen.LineHeight;
    private readonly List<(string Title, Func<int, Colour> ColourOf)> _panels = [];

    /// <summary>The calls, β1 and γ1 of a fit of the magnitude and phase model, under the truth.</summary>
    public static byte[] TruthBesideEstimate(Truth truth, ContrastMaps maps)
    {
        var sheet = new PanelSheet(maps.Kinds.Grid, 3);
        sheet.AddKinds("truth", truth.Kinds);
        sheet.AddSlopes("true beta1", truth.MagnitudeSlope, truth.MagnitudeSlope);
        sheet.AddSlopes("true gamma1", truth.PhaseSlope, truth.PhaseSlope);
        sheet.AddKinds("estimate", maps.Kinds.ToArray());
        sheet.AddSlopes("estimated beta1", maps.Magnitude!.Effect.ToArray(), truth.MagnitudeSlope);
        sheet.AddSlopes("estimated gamma1", maps.Phase!.Effect.ToArray(), truth.PhaseSlope);
        return sheet.ToPng();
    }

    public void AddKinds(string title, byte[] kinds) =>
        _panels.Add((title, voxel => kinds[voxel] == 0 ? Colour.Grey(0.25) : Colour.Kinds[kinds[voxel] - 1]));

    /// <summary>Slopes on the scale of the true ones.</summary>
    public void AddSlopes(string title, float[] slopes, float[] truth)
    {
        float largest = truth.Max(Math.Abs);
        _panels.Add((title, voxel => Colour.Diverging(slopes[voxel] / largest)));
    }

    public byte[] ToPng()
    {
        int cell = Side + Margin, rowHeight = cell + Line, rows = (_panels.Count + columns - 1) / columns;
        var picture = new Picture(Margin + (columns * cell), Margin + (rows * rowHeight) + Line);
        foreach (var (index, (title, colourOf)) in _panels.Index())
        {
            int left = Margin + (index % columns * cell), top = Margin + (index / columns * rowHeight);
            picture.Write(left, top, title);
            picture.Fill(left - 1, top + Line - 1, Side + 2, Side + 2, Colour.Grey(0.5));
            picture.Plane(
                left, top + Line, (Side, Side), (grid.X, grid.Y),
                (x, y) => colourOf(grid.IndexOf(x, y, grid.Z / 2)));
        }

        picture.Legend(Margin, Margin + (rows * rowHeight), Colour.Kinds.Zip(["magnitude", "phase", "both"]));
        return Png.Of(picture);
    }
}
