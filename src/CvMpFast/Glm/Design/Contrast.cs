namespace CvMpFast.Glm;

/// <summary>
/// A weighted sum of conditions' effects, or for an F contrast several linearly independent ones that are tested
/// together. A row has a sum's weights that are not 0. The label is its name in file names.
/// </summary>
internal sealed record Contrast(
    string Name, string Label, IReadOnlyList<IReadOnlyDictionary<string, double>> Rows, bool IsF = false)
{
    /// <summary>The weights of the first sum, which is the only one unless this is an F contrast.</summary>
    public IReadOnlyDictionary<string, double> Weights => Rows[0];

    /// <summary>Each sum's weights on the columns of a design.</summary>
    public double[][] OnColumns(DesignMatrix design) =>
    [
        .. Rows.Select(row =>
            (double[])[.. new double[design.FirstTask], .. design.Task.Select(c => row.GetValueOrDefault(c.Name))]),
    ];

    /// <summary>Each sum's weights on the coefficients of a design's orthonormal basis.</summary>
    public double[][] OnBasis(DesignMatrix design) => Array.ConvertAll(OnColumns(design), row => design.OnBasis(row));
}
