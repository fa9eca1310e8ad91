namespace CvMpFast.Files.Report;

/// <summary>One axis of a plot: its title with the unit, its range, and round numbers to mark along it.</summary>
internal sealed record PlotAxis(string Title, double Low, double High)
{
    private const int AboutTicks = 5;

    /// <summary>The share of the range that is added at an end, so that no mark lies on the frame.</summary>
    private const double RoomShare = 0.05;

    /// <summary>Whether the values are counts, which have no marks between whole numbers.</summary>
    public bool IsWhole { get; init; }

    /// <summary>An axis that holds all the finite values, with a little room at each end that is not 0.</summary>
    public static PlotAxis Around(string title, IEnumerable<double> values)
    {
        double[] finite = [.. values.Where(double.IsFinite).DefaultIfEmpty(0)];
        double low = finite.Min(), high = finite.Max();
        double room = high > low ? RoomShare * (high - low) : Math.Max(Math.Abs(high), 1);
        return new(title, low == 0 ? 0 : low - room, high + room);
    }

    /// <summary>How far along the axis a value lies, from 0 to 1.</summary>
    public double Share(double value)
    {
        double share = (value - Low) / (High - Low);
        return double.IsNaN(share) ? 0 : Math.Clamp(share, 0, 1);
    }

    /// <summary>The multiples of a step of 1, 2 or 5 times a power of ten.</summary>
    public IEnumerable<double> Ticks()
    {
        double rough = Math.Max((High - Low) / AboutTicks, IsWhole ? 1 : 0);
        double power = Math.Pow(10, Math.Floor(Math.Log10(rough)));
        double step = power * (rough / power) switch { < 1.5 => 1, < 3.5 => 2, < 7.5 => 5, _ => 10 };
        return Between(Low / step, High / step).Select(multiple => multiple * step);
    }

    /// <summary>The whole numbers in a range, which are none if it is not a finite one.</summary>
    private static IEnumerable<double> Between(double low, double high)
    {
        double first = Math.Ceiling(low), count = Math.Floor(high) - first + 1;
        return Enumerable.Range(0, count is > 0 and < 1000 ? (int)count : 0).Select(index => first + index);
    }
}
