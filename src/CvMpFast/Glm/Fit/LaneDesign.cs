using System.Runtime.CompilerServices;
using CvMpFast.Runtime;

namespace CvMpFast.Glm;

/// <summary>A design's orthonormal basis Q, in the form that the kernels read.</summary>
internal sealed class LaneDesign
{
    private readonly double[] _baselineWeights;

    public LaneDesign(Arena arena, DesignMatrix design)
    {
        Matrix = design;
        var basis = design.Basis;
        Project = new(arena, Columns, Scans, (j, t) => basis[j][t]);
        Expand = new(arena, Scans, Columns, (t, j) => basis[j][t]);
        _baselineWeights = design.Baseline();
    }

    public DesignMatrix Matrix { get; }

    public int Scans => Matrix.Scans;

    public int Columns => Matrix.Count;

    public int DegreesOfFreedom => Matrix.DegreesOfFreedom;

    /// <summary>Q': from a series to its coefficients.</summary>
    public LaneMatrix Project { get; }

    /// <summary>Q: from coefficients to the fitted series.</summary>
    public LaneMatrix Expand { get; }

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
