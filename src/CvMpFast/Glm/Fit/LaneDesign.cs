using System.Runtime.CompilerServices;
using CvMpFast.Runtime;

namespace CvMpFast.Glm;

/// <summary>A design's orthonormal basis Q, in the form that the kernels read.</summary>
internal sealed class LaneDesign(Arena arena, DesignMatrix design)
{
    private readonly double[] _baselineWeights = design.Baseline();

    public DesignMatrix Matrix { get; } = design;

    public int Scans => Matrix.Scans;

    public int Columns => Matrix.Count;

    public int DegreesOfFreedom => Matrix.DegreesOfFreedom;

    /// <summary>Q': from a series to its coefficients.</summary>
    public LaneMatrix Project { get; } = new(arena, design.Count, design.Scans, (j, t) => design.Basis[j][t]);

    /// <summary>(Q ⊙ Q)': from a series to its mean under each column's squares. Few fits need it.</summary>
    public Lazy<LaneMatrix> Squares { get; } =
        new(() => new(arena, design.Count, design.Scans, (j, t) => design.Basis[j][t] * design.Basis[j][t]));

    /// <summary>Q: from coefficients to the fitted series.</summary>
    public LaneMatrix Expand { get; } = new(arena, design.Scans, design.Count, (t, j) => design.Basis[j][t]);

    /// <summary>The fit without the task, from its coefficients on Q.</summary>
    [MethodImpl(Kernel.Hot)]
    public T Baseline<T>(LaneBuffer<T> coefficients)
        where T : unmanaged, ILanes<T>
    {
        T sum = 0f;
        for (int j = 0; j < _baselineWeights.Length; j++)
        {
            sum = T.MulAdd(coefficients[j], (float)_baselineWeights[j], sum);
        }

        return sum;
    }
}
