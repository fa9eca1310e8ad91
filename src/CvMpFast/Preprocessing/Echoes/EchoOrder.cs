using CvMpFast.Data;

namespace CvMpFast.Preprocessing;

/// <summary>The signal decays, so the echoes' brightness shows their order whatever their names say.</summary>
internal static class EchoOrder
{
    /// <summary>Echoes whose brightness is within this ratio say nothing of their order.</summary>
    private const double Brighter = 1.05;

    public static Diagnostic[] Check(string run, IReadOnlyList<double> times, IReadOnlyList<double> levels)
    {
        double[] byTime = [.. times.Zip(levels).OrderBy(echo => echo.First).Select(echo => echo.Second)];
        bool rises = byTime.Zip(byTime.Skip(1)).Any(pair => pair.Second > Brighter * pair.First);
        return rises ? [Diagnostic.EchoesOutOfOrder(run)] : [];
    }
}
