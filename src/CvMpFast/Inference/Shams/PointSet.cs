using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Inference;

/// <summary>
/// Some points of one search, among which each sham's peak is kept apart. Shams that resemble the task find a strong
/// response too, and would so hide weaker ones. So the surroundings of each outstanding real peak are a set that the
/// test can drop once that peak has passed. All other points are one set, which always stays.
/// </summary>
/// <param name="RealHeight">Its highest real peak, or −∞ for the set that stays.</param>
/// <param name="Points">Its points.</param>
internal sealed record PointSet(float RealHeight, int[] Points)
{
    /// <summary>
    /// Peaks within this ratio of each other share a set, and so do all beyond the last of so many steps.
    /// </summary>
    private const double Step = 1.05, Steps = 15;

    /// <summary>Each sham's highest point here.</summary>
    public List<float> Peaks { get; } = [];

    /// <summary>A search's sets, the one that stays first.</summary>
    /// <param name="scale">Its points.</param>
    /// <param name="real">The real height at each.</param>
    /// <param name="outstanding">The height above which a peak stands out.</param>
    /// <param name="searched">The points to search. One may be listed several times.</param>
    public static PointSet[] Of<T>(SearchScale<T> scale, float[] real, double outstanding, int[] searched)
        where T : unmanaged, ILanes<T>
    {
        using var arena = new Arena();
        var isNear = arena.Lanes<T>(scale.Slots).Floats;
        var isSearched = arena.Take<bool>(scale.Count);
        for (int point = 0; point < scale.Count; point++)
        {
            isNear[point] = Math.Abs(real[point]) > outstanding ? 1 : 0;
        }

        scale.Pool.Apply(isNear.As<T>(), isNear.As<T>());
        foreach (int point in searched)
        {
            isSearched[point] = true;
        }

        var staying = arena.Take<int>(scale.Count, zeroed: false);
        int count = 0;
        for (int point = 0; point < scale.Count; point++)
        {
            staying[count] = point;
            count += isSearched[point] && !(isNear[point] > 0) ? 1 : 0;
        }

        var patches = Regions.Of(scale.Points, point => isNear[point] > 0 && isSearched[point] ? 1 : 0)
            .Select(points => (Points: points, Peak: points.Max(point => Math.Abs(real[point]))));
        var dropping = patches.GroupBy(patch => StepOf(patch.Peak)).Select(alike =>
            new PointSet(alike.Max(patch => patch.Peak), [.. alike.SelectMany(patch => patch.Points)]));
        return [new(float.NegativeInfinity, staying.Span[..count].ToArray()), .. dropping];

        int StepOf(float peak) => (int)Math.Clamp(Math.Log(peak / outstanding, Step), 0, Steps);
    }
}
