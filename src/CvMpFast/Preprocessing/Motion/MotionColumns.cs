using CvMpFast.Data;
using CvMpFast.Glm;
using MathNet.Numerics.Statistics;

namespace CvMpFast.Preprocessing;

/// <summary>
/// The columns with which a run's motion enters both parts' designs, which may be none, and the largest share of a
/// condition's variance that it explains.
/// </summary>
internal sealed record MotionColumns(List<Column> Columns, double TaskShare, List<Diagnostic> Diagnostics)
{
    /// <summary>
    /// A rotation changes the head's own field by ten radians or more for each radian, and no resampling takes that
    /// away. So the phase gets a rotation's column from this many radians on.
    /// </summary>
    private const double LeastRotation = 2e-4;

    /// <summary>
    /// Motion that explains this share of a condition's variance leaves its effect with three times the variance. Six
    /// wandering columns explain up to half of a slow block design by chance.
    /// </summary>
    private const double LargeTaskShare = 2.0 / 3;

    /// <summary>Beyond this share, a condition has nothing of its own left.</summary>
    private const double WholeTask = 0.999;

    /// <summary>
    /// A parameter enters if it moves the head by this many voxels, as a standard deviation. Less changes even the
    /// steepest edge by under half a percent, and resampling takes most of that away. Such a column is mostly the
    /// error of the poses, which a response or a pulse can drive, and it would then absorb that very response.
    /// </summary>
    private const double LeastVoxels = 0.01;

    public List<Column> PhaseColumns { get; private init; } = [];

    public static MotionColumns Of(HeadMotion motion, RunDesign design, bool usesPhase, string name)
    {
        List<double[]> basis = design.Magnitude.Basis[..design.Magnitude.FirstTask];
        var missing = motion.Columns.FindAll(column =>
            !design.ConfoundNames.Contains(column.Name, StringComparer.OrdinalIgnoreCase));
        var columns = LargeEnough(missing, basis, k => LeastVoxels / motion.VoxelsPerUnit[k]);
        var rotations = LargeEnough(missing, basis, k => usesPhase && k >= 3 ? LeastRotation : double.PositiveInfinity);
        var (condition, share) = LargestShare(design.Magnitude, columns);
        List<Diagnostic> diagnostics =
            share > LargeTaskShare ? [Diagnostic.MotionFollowsTask(name, condition, share)] : [];
        if (missing.Count == 0)
        {
            return new([], share, [.. diagnostics, Diagnostic.ConfoundsHoldMotion(name)]);
        }

        // The noise needs scans to be estimated from.
        bool hasRoom = design.SpareColumns >= 2 * (columns.Count + rotations.Count) && !(share > WholeTask);
        return hasRoom
            ? new(columns, share, diagnostics) { PhaseColumns = rotations }
            : new([], share, [.. diagnostics, Diagnostic.NoRoomForMotion(name)]);
    }

    /// <summary>
    /// Takes the parameter that varies most beyond the basis, for as long as that is enough. The task has no part in
    /// the choice. The orthonormal basis gains what is taken, and <paramref name="least"/> is a standard deviation.
    /// </summary>
    private static List<Column> LargeEnough(List<Column> parameters, List<double[]> basis, Func<int, double> least)
    {
        var taken = new HashSet<Column>();
        while (parameters.Any(column => Size(column) > 1))
        {
            var largest = parameters.MaxBy(Size)!;
            basis.AddRange(Numbers.Orthonormal([Numbers.Residual(largest.Values, basis)]));
            taken.Add(largest);
        }

        return parameters.FindAll(taken.Contains);

        double Size(Column column)
        {
            double[] residual = Numbers.Residual(column.Values, basis);
            return residual.RootMeanSquare() / least(Pose.Names.ToList().IndexOf(column.Name));
        }
    }

    /// <summary>The largest R² of a condition on the motion, with the design's nuisance taken out of both.</summary>
    private static (string Condition, double Share) LargestShare(DesignMatrix design, List<Column> motion)
    {
        var nuisance = design.Basis[..design.FirstTask];
        var both = Numbers.Orthonormal([.. nuisance, .. motion.Select(column => column.Values)]);

        return design.Task.Select(column =>
        {
            double[] before = Numbers.Residual(column.Values, nuisance), after = Numbers.Residual(column.Values, both);
            return (column.Name, Share: 1 - (Numbers.Dot(after, after) / Numbers.Dot(before, before)));
        }).MaxBy(entry => entry.Share);
    }
}
