namespace CvMpFast.Data;

/// <summary>The smallest and the largest of an image's values, which a sentence gives as "0 to 4095".</summary>
internal readonly record struct Extremes(double Min, double Max)
{
    public override string ToString() => Invariant($"{Min:G5} to {Max:G5}");
}
