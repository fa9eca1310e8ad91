using System.Runtime.CompilerServices;

namespace CvMpFast.Files.Report;

/// <summary>A colour. The named hues are from Okabe and Ito's set, which colour-blind readers tell apart.</summary>
internal readonly record struct Colour(byte Red, byte Green, byte Blue)
{
    public static readonly Colour Black = new(0, 0, 0), White = new(255, 255, 255), MidGrey = new(138, 138, 138);
    public static readonly Colour Orange = new(230, 159, 0), Sky = new(86, 180, 233), Purple = new(204, 121, 167);
    public static readonly Colour Navy = new(0, 114, 178), Vermilion = new(213, 94, 0), Teal = new(0, 158, 115);

    /// <summary>The kinds of activation: magnitude, phase and both.</summary>
    public static readonly Colour[] Kinds = [Orange, Sky, Purple];

    /// <summary>The conditions of a task, in their order. Further ones start again.</summary>
    public static readonly Colour[] Conditions =
        [Vermilion, Navy, Teal, Purple, Orange, Sky, new(140, 110, 60), new(90, 90, 90)];

    /// <summary>The scales of signed maps. Each changes steadily in lightness, and none opposes red to green.</summary>
    public static readonly Colour[] Positive = [new(200, 30, 0), new(245, 140, 0), new(255, 240, 110)];
    public static readonly Colour[] Negative = [new(0, 60, 210), new(40, 155, 245), new(170, 245, 255)];

    /// <summary>Grey stops short of white, so that colours stand out on it.</summary>
    private const int LightestGrey = 190;

    public static Colour Grey(double share)
    {
        byte grey = (byte)(Math.Clamp(double.IsNaN(share) ? 0 : share, 0, 1) * LightestGrey);
        return new(grey, grey, grey);
    }

    /// <summary>From blue at −1 through black to orange at 1.</summary>
    public static Colour Diverging(double share) =>
        Black.Towards(share < 0 ? Sky : Orange, Math.Min(Math.Abs(double.IsNaN(share) ? 0 : share), 1));

    /// <summary>Cool from 0 to −1, and warm from 0 to 1.</summary>
    public static Colour Signed(double share)
    {
        var stops = share < 0 ? Negative : Positive;
        double along = Math.Min(Math.Abs(double.IsNaN(share) ? 0 : share), 1) * (stops.Length - 1);
        int below = Math.Min((int)along, stops.Length - 2);
        return stops[below].Towards(stops[below + 1], along - below);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Colour Towards(Colour other, double share) =>
        new(Mix(Red, other.Red, share), Mix(Green, other.Green, share), Mix(Blue, other.Blue, share));

    public override string ToString() => $"#{Red:x2}{Green:x2}{Blue:x2}";

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static byte Mix(byte from, byte to, double share) =>
        (byte)double.ConvertToIntegerNative<int>(from + ((to - from) * share));
}
