using MathNet.Numerics.LinearAlgebra;

namespace CvMpFast.Posterior;

/// <summary>
/// 1 + m'(M'QM)⁻¹m for each voxel of a box, where M holds the adjacency's principal eigenvectors and Q is the
/// graph Laplacian. It is all that the appendix's update of η takes from the spatial prior.
/// </summary>
internal static class Leverage
{
    public static float[] Of(Grid box, int basisSize, Neighbourhood neighbourhood)
    {
        var modes = new BoxModes(box, basisSize, neighbourhood, vanishAtEdge: true);
        (int X, int Y, int Z)[] positions = [.. Enumerable.Range(0, box.Voxels).Select(box.PositionOf)];
        double[][] basis = [.. modes.Modes.Select(modes.FunctionsOf)
            .Select(along => Array.ConvertAll(positions, p => along.X[p.X] * along.Y[p.Y] * along.Z[p.Z]))];
        double[] degrees = Array.ConvertAll(positions, p =>
            BoxModes.Adjacency(Sides(p.X, box.X), Sides(p.Y, box.Y), Sides(p.Z, box.Z), neighbourhood));
        double[][] weighted = Array.ConvertAll(basis, column =>
            column.Select((value, v) => value * degrees[v]).ToArray());

        // Q = D − A, and M diagonalises A. Directions that Q does not penalise, as in a tiny box, are left out.
        var precision = Matrix<double>.Build.Dense(basis.Length, basis.Length, (a, b) =>
            Numbers.Dot(weighted[Math.Min(a, b)], basis[Math.Max(a, b)])
            - (a == b ? modes.Degree - modes.Modes[a].Roughness : 0));
        var eigen = precision.Evd(Symmetricity.Symmetric);
        var leverage = new float[positions.Length];
        Array.Fill(leverage, 1);
        for (int k = 0; k < basis.Length; k++)
        {
            double[] direction = Numbers.Combination(basis, eigen.EigenVectors.Column(k).ToArray());
            double eigenvalue = eigen.EigenValues[k].Real;
            for (int v = 0; v < positions.Length && eigenvalue > 1e-9; v++)
            {
                leverage[v] += (float)(direction[v] * direction[v] / eigenvalue);
            }
        }

        return leverage;
    }

    private static int Sides(int position, int length) => (position > 0 ? 1 : 0) + (position < length - 1 ? 1 : 0);
}
