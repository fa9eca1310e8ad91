using System.Runtime.CompilerServices;
using CvMpFast.Runtime;

namespace CvMpFast.Group;

/// <summary>
/// A contrast's responses in one vector of voxels, with a row for each subject. Each voxel is in a unit of its own, the
/// root mean square of its responses.
/// </summary>
internal sealed class SubjectRows<T>(Arena arena, GroupTerm term)
    where T : unmanaged, ILanes<T>
{
    /// <summary>Within these limits of a variance, the squares of weights fit in a float.</summary>
    private const float LeastVariance = 1e-8f, MostVariance = 1e12f;

    /// <summary>Each map's variance counts for this much in the mean variance of the responses.</summary>
    private readonly double[] _shares =
        [.. term.Responses[0].Select((_, level) => term.Responses.Average(row => row[level] * row[level]))];

    private readonly double[] _wide = new double[(term.Responses.Length + 1) * term.Subjects];

    /// <summary>As [response][subject]. What is missing is 0.</summary>
    public LaneBuffer<T> Values { get; } = arena.Take<T>(term.Responses.Length * term.Subjects);

    /// <summary>1 where it is missing or not known.</summary>
    public LaneBuffer<T> Variances { get; } = arena.Take<T>(term.Subjects);

    /// <summary>1 or 0.</summary>
    public LaneBuffer<T> IsPresent { get; } = arena.Take<T>(term.Subjects);

    public double[] Units { get; } = new double[T.Count];

    /// <summary>Loads up to a vector of voxels. Lanes past the last repeat it.</summary>
    [MethodImpl(Kernel.Hot)]
    public void Load(SubjectStore<T> store, ReadOnlySpan<int> voxels)
    {
        int subjects = term.Subjects, count = term.Responses.Length * subjects;
        LaneBuffer<float> values = Values.Floats, variances = Variances.Floats, isPresent = IsPresent.Floats;
        double[] wide = _wide;
        for (int lane = 0; lane < T.Count; lane++)
        {
            double sumOfSquares = Gather(store, voxels[Math.Min(lane, voxels.Length - 1)]);
            double perUnit = 1 / (Units[lane] = sumOfSquares > 0 ? Math.Sqrt(sumOfSquares / count) : 1);
            for (int i = 0; i < count; i++)
            {
                values[(i * T.Count) + lane] = (float)(wide[i] * perUnit);
            }

            for (int subject = 0, at = lane; subject < subjects; subject++, at += T.Count)
            {
                double variance = wide[count + subject];
                isPresent[at] = variance < 0 ? 0 : 1;
                variances[at] = variance > 0
                    ? float.ClampNative((float)(variance * perUnit * perUnit), LeastVariance, MostVariance)
                    : 1;
            }
        }
    }

    /// <summary>
    /// Finds a voxel's responses in double precision, and returns their sum of squares. The variances follow them: 0 if
    /// not known, and −1 for a subject who lacks the voxel.
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    private double Gather(SubjectStore<T> store, int voxel)
    {
        double[][] responses = term.Responses;
        double[] wide = _wide, shares = _shares;
        int subjects = term.Subjects;
        double sumOfSquares = 0;
        for (int subject = 0; subject < subjects; subject++)
        {
            var maps = store.At(subject, voxel);
            for (int response = 0; response < responses.Length; response++)
            {
                double[] weights = responses[response];
                double sum = 0;
                for (int level = 0; level < maps.Estimates.Length; level++)
                {
                    sum += weights[level] * maps.Estimates[level];
                }

                wide[(response * subjects) + subject] = sum;
                sumOfSquares += sum * sum;
            }

            double variance = maps.Estimates.IsEmpty ? -1 : 0;
            for (int level = 0; level < maps.Errors.Length; level++)
            {
                variance += shares[level] * maps.Errors[level] * maps.Errors[level];
            }

            wide[(responses.Length * subjects) + subject] = variance;
        }

        return sumOfSquares;
    }
}
