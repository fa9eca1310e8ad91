using System.Globalization;
using System.Text;
using CvMpFast.Files.Subject;
using CvMpFast.Glm;
using static CvMpFast.Files.Report.Html;

namespace CvMpFast.Files.Report;

/// <summary>A plot as inline SVG, whose text the browser sets. Marks are added in the order of drawing.</summary>
internal sealed class Plot(string caption, PlotAxis across, PlotAxis up)
{
    /// <summary>The height that is not inside the axes.</summary>
    public const int Frame = Top + RoomBelow;

    // The picture's size and the edges of the area inside the axes, in its own units.
    private const int Width = 560, Right = 550, Top = 8;
    private const int RoomBelow = 40;

    /// <summary>As wide as a line, so that one scan of a long run can still be seen.</summary>
    private const double NarrowestBar = 1.5;

    /// <summary>A longer series is drawn by its extremes in each group of scans, so that no spike is lost.</summary>
    private const int MostPoints = 1000;

    private readonly List<Html> _marks = [], _legend = [];

    public int Height { get; init; } = 190;

    public int Left { get; init; } = 72;

    private int Bottom => Height - RoomBelow;

    /// <summary>The axis along a run, in seconds from its first kept scan, or in scans if it has no TR.</summary>
    public static PlotAxis TimeAxis(ScanTimes times) =>
        new(times.Interval is null ? "Scan, from 0" : "Time (s)", 0, (times.Count - 1) * (times.Interval ?? 1));

    /// <summary>Draws values that are evenly spaced from one end of the horizontal axis to the other.</summary>
    public Plot Line(double[] values, Colour colour, string? name = null, double width = 1.5)
    {
        var points = new StringBuilder();
        foreach (int index in Thinned(values))
        {
            // Tenths of a unit as whole numbers, which are much quicker to write.
            int x = (int)(10 * (Left + ((double)(Right - Left) * index / Math.Max(1, values.Length - 1))));
            points.Append(CultureInfo.InvariantCulture, $"{x},{(int)(10 * Y(values[index]))} ");
        }

        _marks.Add($"""
            <polyline transform="scale(.1)" points="{Raw(points.ToString())}" stroke="{colour.ToString()}"
             stroke-width="{10 * width}"/>
            """);
        return Named(name, colour, "line");
    }

    /// <summary>Shades the times when each condition is on. Add it first, so that it lies behind the lines.</summary>
    public Plot Task(List<TaskSpans> conditions)
    {
        foreach (var (index, condition) in conditions.Index())
        {
            var pale = Colour.Conditions[index % Colour.Conditions.Length].Towards(Colour.White, 0.75);
            var boxes = condition.Events.Select(e =>
            {
                double width = Math.Max(X(e.Onset + e.Duration) - X(e.Onset), NarrowestBar);
                return Of($"M{X(e.Onset):F1} {Top}h{width:F1}V{Bottom}H{X(e.Onset):F1}z");
            });
            _marks.Add($"""<path class="task" d="{boxes}" fill="{pale.ToString()}"/>""");
            Named(conditions.Count <= Colour.Conditions.Length ? condition.Name : null, pale, "box");
        }

        return this;
    }

    /// <summary>Draws a dashed line across the plot, at a value to compare with.</summary>
    public Plot Guide(double value, string name)
    {
        _marks.Add($"""<path class="guide" d="M{Left} {Y(value):F1}H{Right}"/>""");
        return Named(name, Colour.Black, "dashes");
    }

    /// <summary>Draws bars that stand on 0, each at least wide enough to see.</summary>
    public Plot Bars(IEnumerable<(double From, double To, double Height)> bars, Colour colour, string? name = null)
    {
        var boxes = bars.Select(bar =>
        {
            double width = Math.Max(X(bar.To) - X(bar.From), NarrowestBar);
            return Of($"M{X(bar.From):F1} {Y(0):F1}V{Y(bar.Height):F1}h{width:F1}V{Y(0):F1}z");
        });
        _marks.Add($"""<path d="{boxes}" fill="{colour.ToString()}"/>""");
        return Named(name, colour, "box");
    }

    /// <summary>
    /// A histogram of the largest statistics under the null, with room above it up to <paramref name="headroom"/>
    /// times its tallest bar.
    /// </summary>
    public static (Plot Plot, double Tallest) Histogram(
        string caption, PlotAxis across, (string Axis, string Key, float[] Values) sample, double headroom)
    {
        const int Bins = 40;
        var counts = new int[Bins];
        Array.ForEach(sample.Values, value => counts[Math.Min((int)(Bins * across.Share(value)), Bins - 1)]++);
        var bars = counts.Select((count, bin) => (Edge(bin), Edge(bin + 1), (double)count));
        var up = new PlotAxis(sample.Axis, 0, headroom * counts.Max()) { IsWhole = true };
        return (new Plot(caption, across, up).Bars(bars, Colour.MidGrey, sample.Key), counts.Max());

        double Edge(int bin) => double.Lerp(across.Low, across.High, (double)bin / Bins);
    }

    /// <summary>Draws filled dots or open rings, which differ even where their colours look alike.</summary>
    public Plot Dots(IEnumerable<(double X, double Y)> dots, Colour colour, string name, bool areFilled = true)
    {
        var circles = dots.Select(dot => Of($"""<circle cx="{X(dot.X):F1}" cy="{Y(dot.Y):F1}" r="3.5"/>"""));
        string ink = colour.ToString();
        _marks.Add($"""<g stroke="{ink}" fill="{(areFilled ? ink : "none")}">{circles}</g>""");
        return Named(name, colour, areFilled ? "dot" : "ring");
    }

    /// <summary>Writes a name left of the vertical axis, for plots whose rows have names and no scale.</summary>
    public Plot RowName(double y, string name)
    {
        _marks.Add($"""<text x="{Left - 6}" y="{Y(y):F1}" text-anchor="end">{name}</text>""");
        return this;
    }

    public Html ToHtml()
    {
        var columns = across.Ticks().Select(tick => Of($"""
            <path class="frame" d="M{X(tick):F1} {Bottom}v4"/>
            <text x="{X(tick):F1}" y="{Bottom + 17}" text-anchor="middle">{Label(tick)}</text>
            """));
        var rows = up.Ticks().Where(_ => up.Title != "").Select(tick => Of($"""
            <path class="grid" d="M{Left} {Y(tick):F1}H{Right}"/>
            <text x="{Left - 6}" y="{Y(tick) + 4:F1}" text-anchor="end">{Label(tick)}</text>
            """));
        return $"""
            <figure><figcaption><b>{caption}</b>{_legend}</figcaption>
            <svg viewBox="0 0 {Width} {Height}" role="img" aria-label="{caption}">{rows}{columns}{_marks}
            <path class="frame" d="M{Left} {Top}V{Bottom}H{Right}"/>
            <text x="{(Left + Right) / 2}" y="{Height - 5}" text-anchor="middle">{across.Title}</text>
            <text transform="translate(12 {(Top + Bottom) / 2}) rotate(-90)" text-anchor="middle">{up.Title}</text>
            </svg></figure>
            """;
    }

    private static string Label(double tick) =>
        (tick + 0).ToString("G6", CultureInfo.InvariantCulture).Replace('-', '−');

    private static IEnumerable<int> Thinned(double[] values)
    {
        var indices = Enumerable.Range(0, values.Length);
        if (values.Length <= MostPoints)
        {
            return indices;
        }

        return indices.Chunk((2 * values.Length / MostPoints) + 1).SelectMany(group =>
            new[] { group.MinBy(index => values[index]), group.MaxBy(index => values[index]) }.Order());
    }

    private double X(double value) => Left + ((Right - Left) * across.Share(value));

    private double Y(double value) => Bottom - ((Bottom - Top) * up.Share(value));

    private Plot Named(string? name, Colour colour, string shape)
    {
        if (name is not null)
        {
            string ink = colour.ToString();
            _legend.Add($"""<span class="key"><i class="{shape}" style="color:{ink}"></i>{name}</span>""");
        }

        return this;
    }
}
