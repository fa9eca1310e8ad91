using System.Runtime.CompilerServices;
using CvMpFast.Data;
using CvMpFast.Runtime;
using MathNet.Numerics.LinearAlgebra;

namespace CvMpFast.Preprocessing;

/// <summary>
/// A scan's estimated pose. The misfit is the mean absolute difference from the reference that is left, as a share of
/// its brightness. The head has moved if it is clearly elsewhere than at the pose that the estimate started from.
/// </summary>
internal readonly record struct PoseFit(Pose Pose, double Misfit, bool HasMoved);

/// <summary>
/// One Gauss-Newton step δ, with the misfit before it and the one that the linear model expects after it. It is clear
/// if it explains more of the difference from the reference than chance does.
/// </summary>
internal readonly record struct PoseStep(Pose Change, double Misfit, double ExpectedMisfit, bool IsClear);

/// <summary>
/// Finds a scan's pose by Gauss-Newton. The scan is smoothed, moved back by the current pose and scaled to the
/// reference r. With J the derivatives of r in the six parameters, what is left is
///     e ≈ J δ + g r,  so  (δ, g) = (Z'WK)⁻¹ Z'W e  with K = [J, r] and its <see cref="PoseInstruments{T}"/> Z,
/// and the pose takes in the inverse of δ. J never changes, so a step costs one resampling. The weights W are robust,
/// so that activation and bad slices are not taken for motion. One thread uses an estimator at a time.
/// </summary>
internal sealed class PoseEstimator<T>
    where T : unmanaged, ILanes<T>
{
    private const int Columns = Pose.Parameters + 1;
    private const int MostSteps = 40;

    /// <summary>A step shorter than this many voxels is the last. It leaves about a tenth of itself.</summary>
    private const double Converged = 0.03;

    /// <summary>
    /// A longer step stands if the next is shorter than this share of it, or if it lowers the misfit by this share of
    /// the expected gain.
    /// </summary>
    private const double Contraction = 0.5, LeastOfExpected = 0.3;

    /// <summary>A voxel this many mean absolute residuals from the fit has a quarter of the weight.</summary>
    private const float RobustScale = 4;

    /// <summary>No head rotates further inside a coil, in radians. An estimate beyond it has gone astray.</summary>
    private const double LargestAngle = 0.5;

    /// <summary>
    /// A head has moved if a step explains this share of the difference from the reference, and is this many voxels
    /// long. Activation and physiology also change a scan, but not in the shape of its derivatives.
    /// </summary>
    private const double MovedShare = 0.15, MovedVoxels = 0.01;

    /// <summary>Noise alone lets six parameters explain this many resels' worth in 3 of 10,000 scans.</summary>
    private const double ChanceResels = 25;

    /// <summary>In an image of very few resels, a true move still explains more than this share.</summary>
    private const double MostByChance = 0.7;

    /// <summary>
    /// The expected gain counts as at least this share of the misfit, so that a step gains something.
    /// </summary>
    private const double LeastGain = 0.01;

    /// <summary>Above the rounding of the sums. It keeps the step finite where two columns are alike.</summary>
    private const double Ridge = 1e-4;

    /// <summary>So many blocks of voxels stay in the first cache while all rows of the equations are summed.</summary>
    private const int BlocksAtOnce = 16;

    private readonly PoseReference<T> _reference;
    private readonly Smoother<T> _smoother;
    private readonly int _vectors;
    private readonly LaneBuffer<T> _errors, _residuals, _inView, _weights, _products, _partial;

    /// <summary>Where Z starts among the fields of <see cref="ReferenceVoxels{T}"/>.</summary>
    private int _firstInstrument;

    public PoseEstimator(Arena arena, PoseReference<T> reference, Smoother<T> smoother)
    {
        _reference = reference;
        _smoother = smoother;
        _vectors = (int)reference.Voxels.Length;
        _errors = arena.Take<T>(_vectors);
        _residuals = arena.Take<T>(_vectors);
        _inView = arena.Take<T>(_vectors);
        _weights = arena.Take<T>(_vectors);
        _products = arena.Take<T>(_vectors);
        _partial = arena.Lanes<T>(Columns * (Columns + 1) * Block.Size);
    }

    /// <summary>
    /// Takes a scan's magnitude. The pose of a whole other run cannot follow the task, so that takes Z = K, which is
    /// more exact after a large move.
    /// </summary>
    public PoseFit Estimate(Volume scan, Pose start, bool isOtherRun)
    {
        _firstInstrument = isOtherRun ? 0 : Columns;
        double finestVoxel = _reference.Frame.Spacing.Min();
        var step = Step(scan, start);
        var fit = new PoseFit(start, step.Misfit, HasMoved: false);
        for (int steps = 0; steps < MostSteps; steps++)
        {
            var pose = Pose.Of(fit.Pose.ToMap() * step.Change.ToMap().Inverse());
            double length = _reference.Head.Displacement(step.Change) / finestVoxel;
            if (!(pose.LargestAngle < LargestAngle && length < _reference.Frame.Size.X))
            {
                return new(start, double.PositiveInfinity, HasMoved: false);
            }

            bool hasMoved = fit.HasMoved || (step.IsClear && length > MovedVoxels);
            if (length < Converged)
            {
                return new(pose, step.ExpectedMisfit, hasMoved);
            }

            // A pattern that only the reference has, such as activation, makes steps gain less than expected.
            var next = Step(scan, pose);
            double expected = step.Misfit - step.ExpectedMisfit, gained = step.Misfit - next.Misfit;
            bool isConverging = _reference.Head.Displacement(next.Change) < Contraction * length * finestVoxel;
            if (!isConverging && !(gained > LeastOfExpected * Math.Max(expected, LeastGain * step.Misfit)))
            {
                break;
            }

            fit = new(pose, next.Misfit, hasMoved);
            step = next;
        }

        return fit;
    }

    /// <summary>One step from a pose. Its weights come from a first solution.</summary>
    private PoseStep Step(Volume scan, Pose pose)
    {
        _reference.Gather(_smoother.Apply(scan, pose), _errors);
        _reference.FindVoxelsInView(pose, _inView);
        SubtractReference();
        var (misfit, _) = Reweight(new float[Columns]);
        var (expected, voxels) = Reweight(Solve().Solution);
        var (solution, byGainAlone) = Solve();
        double total = WeightedSumOfSquares(_errors);
        double share = (total - byGainAlone - WeightedSumOfSquares(_residuals)) / total;
        double byChance = Math.Min(ChanceResels * _reference.VoxelsPerResel / voxels, MostByChance);
        return new(Pose.Of(k => solution[k]), misfit, expected, IsClear: share > Math.Max(MovedShare, byChance));
    }

    private double WeightedSumOfSquares(LaneBuffer<T> values)
    {
        LaneSeries.Hadamard(_weights, values, _products, _vectors);
        return Block.Dot(_products, values, _vectors);
    }

    /// <summary>e = scan / gain − r, where the gain is the ratio of their sums.</summary>
    [MethodImpl(Kernel.Hot)]
    private void SubtractReference()
    {
        var voxels = _reference.Voxels;
        var errors = _errors;
        var values = _residuals;
        for (nint i = 0; i < voxels.Length; i++)
        {
            values[i] = voxels[i].Value;
        }

        T scale = Block.Dot(values, _inView, _vectors) / Block.Dot(errors, _inView, _vectors);
        for (nint i = 0; i < voxels.Length; i++)
        {
            errors[i] = T.MulAdd(errors[i], scale, -values[i]);
        }
    }

    /// <summary>
    /// w = (1 + (d / scale)²)⁻² for d = e − K · solution. Returns the mean |d| and the count in view.
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    private (float Misfit, float Voxels) Reweight(float[] solution)
    {
        var voxels = _reference.Voxels;
        var errors = _errors;
        var residuals = _residuals;
        var inView = _inView;
        var weights = _weights;
        T x = solution[0], y = solution[1], z = solution[2], aboutX = solution[3], aboutY = solution[4];
        T aboutZ = solution[5], gain = solution[6];
        for (nint i = 0; i < voxels.Length; i++)
        {
            ref var voxel = ref voxels[i];
            T shifted = T.MulAdd(voxel.ByX, x, T.MulAdd(voxel.ByY, y, T.MulAdd(voxel.ByZ, z, voxel.Value * gain)));
            T rotated = T.MulAdd(voxel.ByAboutX, aboutX, T.MulAdd(voxel.ByAboutY, aboutY, voxel.ByAboutZ * aboutZ));
            residuals[i] = T.Abs(errors[i] - shifted - rotated);
            weights[i] = 1f;
        }

        float count = Block.Dot(inView, weights, _vectors), misfit = Block.Dot(inView, residuals, _vectors) / count;
        T inverseScale = 1 / Math.Max(RobustScale * misfit, 1e-6f);
        for (nint i = 0; i < voxels.Length; i++)
        {
            T distance = T.Min(residuals[i] * inverseScale, 1e3f), root = T.MulAdd(distance, distance, 1f);
            weights[i] = inView[i] / (root * root);
        }

        return (misfit, count);
    }

    /// <summary>Solves the normal equations. Also gives the weighted sum of squares that the gain explains.</summary>
    private (float[] Solution, double ByGainAlone) Solve()
    {
        _partial.Clear();
        for (int first = 0, step = BlocksAtOnce * Block.Vectors<T>(); first < _vectors; first += step)
        {
            for (int row = 0; row < Columns; row++)
            {
                AddToRow(row, first, Math.Min(first + step, _vectors));
            }
        }

        // A parameter that is not free has only the ridge, and so stays 0.
        var score = CreateVector.Dense<double>(Columns, row => IsFree(row) ? Total(row, Columns) : 0);
        var matrix = CreateMatrix.Dense<double>(Columns, Columns, (j, k) => IsFree(j) && IsFree(k) ? Total(j, k) : 0);
        matrix.SetDiagonal((matrix.Diagonal() * (1 + Ridge)) + 1e-20);
        double byGainAlone = score[Columns - 1] * score[Columns - 1] / matrix[Columns - 1, Columns - 1];
        return ([.. matrix.Solve(score).Select(value => (float)value)], byGainAlone);

        bool IsFree(int column) => column == Pose.Parameters || _reference.IsFree[column];
        float Total(int row, int sum) => Block.Sum(SumsOf(row).From(sum * Block.Vectors<T>()));
    }

    /// <summary>One row of Z'W [K, e], as a block of partial sums for each entry.</summary>
    [MethodImpl(Kernel.Inline)]
    private LaneBuffer<T> SumsOf(int row) => _partial.Row(row, (Columns + 1) * Block.Vectors<T>());

    [MethodImpl(Kernel.Hot)]
    private void AddToRow(int row, int start, int end)
    {
        var voxels = _reference.Voxels;
        var weights = _weights;
        var errors = _errors;
        int instrument = _firstInstrument + row;
        for (int first = 0; first < Block.Vectors<T>(); first++)
        {
            var sums = new LaneColumn<T>(SumsOf(row), first);
            T x = sums[0], y = sums[1], z = sums[2], aboutX = sums[3];
            T aboutY = sums[4], aboutZ = sums[5], gain = sums[6], error = sums[7];
            for (nint i = start + first; i < end; i += Block.Vectors<T>())
            {
                ref var voxel = ref voxels[i];
                T weighted = weights[i] * voxels.From(i).As<T>()[instrument];
                x = T.MulAdd(voxel.ByX, weighted, x);
                y = T.MulAdd(voxel.ByY, weighted, y);
                z = T.MulAdd(voxel.ByZ, weighted, z);
                aboutX = T.MulAdd(voxel.ByAboutX, weighted, aboutX);
                aboutY = T.MulAdd(voxel.ByAboutY, weighted, aboutY);
                aboutZ = T.MulAdd(voxel.ByAboutZ, weighted, aboutZ);
                gain = T.MulAdd(voxel.Value, weighted, gain);
                error = T.MulAdd(errors[i], weighted, error);
            }

            (sums[0], sums[1], sums[2], sums[3]) = (x, y, z, aboutX);
            (sums[4], sums[5], sums[6], sums[7]) = (aboutY, aboutZ, gain, error);
        }
    }
}
