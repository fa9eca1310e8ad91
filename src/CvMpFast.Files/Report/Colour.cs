namespace CvMpFast.Files.Report;

/// <summary>A colour of a picture. The kinds of activation are from Okabe and Ito's set, which colour-blind readers tell apart.</summary>
internal readonly record struct Colour(byte Red, byte Green, byte Blue)
{
    public static readonly Colour Black = new(0, 0, 0), White = new(255, 255, 255);

    /// <summary>Magnitude, phase and both.</summary>
    public static readonly Colour[] Kinds = [new(230, 159, 0), new(86, 180, 233), new(204, 121, 167)];

    /// <summary>Anatomy stops short of white, so that colours stand out on it.</summary>
    public static Colour Grey(double share)
    {
        byte level = (byte)(Math.Clamp(double.IsNaN(share) ? 0 : share, 0, 1) * 190);
        return new(level, level, level);
    }

    /// <summary>From blue at −1 through black to orange at 1.</summary>
    public static Colour Diverging(double share)
    {
        var end = Kinds[share < 0 ? 1 : 0];
        double size = Math.Min(Math.Abs(double.IsNaN(share) ? 0 : share), 1);
        return new((byte)(end.Red * size), (byte)(end.Green * size), (byte)(end.Blue * size));
    }

    public override string ToString() => $"#{Red:x2}{Green:x2}{Blue:x2}";
}
