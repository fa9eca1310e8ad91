using System.Numerics;

namespace CvMpFast.Inference;

/// <summary>The field that a change of susceptibility in one voxel makes around it.</summary>
internal static class Dipole
{
    /// <summary>
    /// The field at the centre of a voxel so many steps away, for a unit of susceptibility. A source fills its voxel,
    /// so this is the integral of (3 cos²θ − 1) / 4πr³ over a box. With p each corner as seen from that centre, and
    /// signs that alternate among the corners,
    ///     field = [1/3 in the voxel itself] − b'Nb,
    ///     4π N[i,i] = Σ ± atan(p[j] p[k] / (p[i] |p|)),   4π N[i,j] = −Σ ± ln(p[k] + |p|).
    /// </summary>
    /// <param name="steps">The offset in voxels.</param>
    /// <param name="spacing">The voxels' size along each axis.</param>
    /// <param name="b">The direction of B0 along those axes, of unit length.</param>
    public static double Field(Vector3 steps, double[] spacing, Vector3 b)
    {
        double sum = 0;
        for (int corner = 0; corner < 8; corner++)
        {
            ReadOnlySpan<double> p = [Along(0), Along(1), Along(2)];
            double length = Math.Sqrt(Numbers.Dot(p, p)), sign = int.IsEvenInteger(int.PopCount(corner)) ? -1 : 1;
            for (int i = 0; i < 3; i++)
            {
                int j = (i + 1) % 3, k = (i + 2) % 3;
                sum += sign * b[i] * b[i] * Math.Atan(p[j] * p[k] / (p[i] * length));
                sum -= sign * 2 * b[i] * b[j] * Math.Log(p[k] + length);
            }

            double Along(int axis) => (steps[axis] + ((corner >> axis) & 1) - 0.5) * spacing[axis];
        }

        return (steps == Vector3.Zero ? 1.0 / 3 : 0) - (sum / (4 * Math.PI));
    }
}
