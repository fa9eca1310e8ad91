namespace CvMpFast.Spatial;
internal static class Tuning
{
    static double Get(string n, double d) => Environment.GetEnvironmentVariable(n) is { } s ? double.Parse(s, System.Globalization.CultureInfo.InvariantCulture) : d;
    public static readonly double Power = Get("POWER", 1), Offset = Get("OFFSET", 0.05);
    public static readonly float Step = (float)Get("STEP", 1.5), Angle = (float)Get("ANGLE", 0.5), Keep = (float)Get("KEEP", 0.97), Jump = (float)Get("JUMP", 0.4), Drift = (float)Get("DRIFT", 0.03);
    public static readonly int Halo = (int)Get("HALO", 2), Halo3 = (int)Get("HALO3", 1), Every = (int)Get("EVERY", 8);
}
