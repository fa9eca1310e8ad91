using System.Runtime.CompilerServices;
using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Preprocessing;

/// <summary>What the pose estimate needs of a vector of points of the reference.</summary>
internal struct ReferencePoints<T>
{
    /// <summary>The smoothed reference's derivative in each parameter of the pose.</summary>
    public T ByX, ByY, ByZ, ByAboutX, ByAboutY, ByAboutZ;

    /// <summary>The smoothed reference, which is also its derivative in the gain.</summary>
    public T Value;

    /// <summary>What each of those seven is measured with. See <see cref="PoseProbes{T}"/>.</summary>
    public T ProbeX, ProbeY, ProbeZ, ProbeAboutX, ProbeAboutY, ProbeAboutZ, ProbeGain;

    /// <summary>The points' place in the volume.</summary>
    public T X, Y, Z;

    /// <summary>1 on the head and its edge, and 0 elsewhere.</summary>
    public T IsHead;
}

/// <summary>
/// The scan that others are aligned to: smoothed, scaled to a brightness near 1, and cut to the head.
/// </summary>
internal sealed class PoseReference<T>
    where T : unmanaged, ILanes<T>
{
    /// <summary>The head and the slope around it are brighter than this share of the bright voxels.</summary>
    private const float HeadShare = 0.12f;

    /// <summary>Derivatives are central differences over this many voxels.</summary>
    private const double Nudge = 0.05;

    /// <summary>
    /// A bell of radius r has a standard deviation of r/√11, and leaves noise alike over 2√π of those.
    /// </summary>
    private const double ReselPerRadius = 1.07;

    /// <summary>A point is clear of a mask's edge if that has less than this share of its smoothing kernel.</summary>
    private const float EdgeWeight = 0.003f;

    /// <summary>
    /// If less of the head is clear, the edge is kept: poses that are too small beat poses that are noise.
    /// </summary>
    private const double LeastClearShare = 0.1;

    /// <summary>
    /// Smoothing near the image's faces draws on what lies beyond. So a point's weight starts to rise only where a face
    /// is this many voxels less than the kernel's radius away, which leaves the kernel a few percent outside.
    /// </summary>
    private const float KernelTail = 2.25f;

    private readonly AxisKernel[] _kernels;

    public PoseReference(Arena arena, VolumeFrame frame, Smoother<T> smoother, Volume scan)
    {
        Frame = frame;
        _kernels = smoother.Kernels;
        var smooth = smoother.Apply(scan, default);
        Brightness = BrightValue(smooth);
        Blocks = [.. Enumerable.Range(0, (int)smooth.Values.Length / Block.Size).Where(HoldsHead)];
        Points = arena.Take<ReferencePoints<T>>(Blocks.Length * Block.Vectors<T>());
        Head = new(frame, Locate(smooth));
        CutShare = LeaveOutMaskEdges(smoother, scan);

        VoxelsPerResel = smoother.Kernels
            .Select((kernel, axis) => Math.Min(ReselPerRadius * kernel.Radius, frame.Size[axis]) / kernel.Stride)
            .Aggregate((a, b) => a * b);
        for (int parameter = 0; parameter < Pose.Parameters; parameter++)
        {
            Differentiate(parameter, smoother, scan);
        }

        // The smoothed volume is transposed.
        double[] spacing = [.. ((int[])[1, 0, 2]).Select(axis =>
            smoother.Kernels[axis].Stride * frame.Spacing[axis] / frame.Spacing.Min())];
        PoseProbes<T>.Fill(this, smooth.Size, spacing, IndicesIn(smooth));

        bool HoldsHead(int block)
        {
            for (int at = block * Block.Size; at < (block + 1) * Block.Size; at++)
            {
                if (smooth.Values[at] > HeadShare * Brightness && IsInside(smooth, at))
                {
                    return true;
                }
            }

            return false;
        }
    }

    public VolumeFrame Frame { get; }

    public HeadSpread Head { get; }

    /// <summary>The value of the bright voxels, in signal units.</summary>
    public float Brightness { get; }

    /// <summary>The blocks of the smoothed volume that hold any of the head.</summary>
    public int[] Blocks { get; }

    /// <summary>The points of those blocks.</summary>
    public LaneBuffer<ReferencePoints<T>> Points { get; }

    /// <summary>The share of the head's points that lie too near a mask's edge to show motion.</summary>
    public double CutShare { get; }

    /// <summary>How many neighbouring points have about the same noise.</summary>
    public double VoxelsPerResel { get; }

    /// <summary>Which parameters of the pose can be estimated. The others stay 0.</summary>
    public bool[] IsFree { get; set; } = [true, true, true, true, true, true];

    /// <summary>
    /// A point counts where it is on the head, and clear of the image's faces in both the reference and the scan.
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    public void FindPointsInView(Pose pose, LaneBuffer<T> inView)
    {
        var points = Points;
        var map = Frame.InVoxels(pose.ToMap());
        for (nint i = 0; i < points.Length; i++)
        {
            inView[i] = points[i].IsHead;
        }

        for (int axis = 0; axis < 3; axis++)
        {
            // A thin slab keeps its middle, however near the faces that is.
            float middle = (Frame.Size[axis] - 1) / 2f;
            float reach = Math.Max(middle - (_kernels[axis].Radius - KernelTail), 1);
            T byX = (float)map[axis, 0], byY = (float)map[axis, 1], byZ = (float)map[axis, 2];
            T offset = (float)map[axis, 3] - middle;
            for (nint i = 0; i < points.Length; i++)
            {
                ref var point = ref points[i];
                T here = (axis == 0 ? point.X : axis == 1 ? point.Y : point.Z) - middle;
                T there = T.MulAdd(point.X, byX, T.MulAdd(point.Y, byY, T.MulAdd(point.Z, byZ, offset)));
                inView[i] *= T.Min(T.Max(reach - T.Max(T.Abs(here), T.Abs(there)), 0f), 1f);
            }
        }
    }

    /// <summary>Copies the points of a smoothed scan, on the reference's scale.</summary>
    public void Gather(Volume smooth, LaneBuffer<T> target)
    {
        var source = smooth.Values.As<T>();
        T scale = 1 / Brightness;
        for (int i = 0; i < Points.Length; i++)
        {
            var (block, within) = Math.DivRem(i, Block.Vectors<T>());
            target[i] = source[(Blocks[block] * Block.Vectors<T>()) + within] * scale;
        }
    }

    /// <summary>
    /// Column <paramref name="column"/> of the linearised model: a parameter's derivative, or then the gain's.
    /// </summary>
    public ref T Derivative(nint vector, int column) => ref Points.From(vector).As<T>()[column];

    /// <summary>The probe of such a column.</summary>
    public ref T Probe(nint vector, int column) => ref Derivative(vector, Pose.Parameters + 1 + column);

    private static bool IsInside(Volume volume, int at) =>
        at % volume.RowLength < volume.Size.X && at % volume.PlaneLength / volume.RowLength < volume.Size.Y;

    private static float BrightValue(Volume smooth)
    {
        var size = smooth.Size;
        var values = new float[size.Voxels];
        for (int row = 0; row < size.Y * size.Z; row++)
        {
            smooth.Row(row % size.Y, row / size.Y).Span[..size.X].CopyTo(values.AsSpan(row * size.X));
        }

        return Math.Max(Numbers.Bright(values), 1e-30f);
    }

    /// <summary>Fills in each point's value and place, and returns the places that are on the head.</summary>
    private List<(int X, int Y, int Z)> Locate(Volume smooth)
    {
        List<(int X, int Y, int Z)> onHead = [];
        for (int i = 0; i < Blocks.Length * Block.Size; i++)
        {
            var (vector, lane) = Math.DivRem(i, T.Count);
            int at = (Blocks[i / Block.Size] * Block.Size) + (i % Block.Size);
            int x = at % smooth.PlaneLength / smooth.RowLength * _kernels[0].Stride;
            int y = at % smooth.RowLength * _kernels[1].Stride, z = at / smooth.PlaneLength * _kernels[2].Stride;
            float value = smooth.Values[at] / Brightness, isHead = IsInside(smooth, at) && value > HeadShare ? 1 : 0;
            ref var points = ref Points[vector];
            Lane.Floats(ref points.Value)[lane] = value;
            Lane.Floats(ref points.IsHead)[lane] = isHead;
            Lane.Floats(ref points.X)[lane] = x;
            Lane.Floats(ref points.Y)[lane] = y;
            Lane.Floats(ref points.Z)[lane] = z;
            if (isHead > 0)
            {
                onHead.Add((x, y, z));
            }
        }

        return onHead;
    }

    /// <summary>
    /// Takes the points that smoothing mixes with such an edge off the head, and returns their share.
    /// </summary>
    private double LeaveOutMaskEdges(Smoother<T> smoother, Volume scan)
    {
        using var arena = new Arena();
        if (MaskEdges.Of(arena, scan, Brightness) is not { } edges)
        {
            return 0;
        }

        LaneBuffer<T> isClear = arena.Take<T>(Points.Length), isHead = arena.Take<T>(Points.Length);
        Gather(smoother.Apply(edges, default), isClear);
        for (int i = 0; i < Points.Length; i++)
        {
            isHead[i] = Points[i].IsHead;
            isClear[i] = T.IfLess(isClear[i] * Brightness, EdgeWeight, isHead[i], 0f);
        }

        int vectors = (int)Points.Length;
        double clear = Block.Dot(isClear, isClear, vectors) / Math.Max(Block.Dot(isHead, isHead, vectors), 1);
        for (int i = 0; i < vectors && clear > LeastClearShare; i++)
        {
            Points[i].IsHead = isClear[i];
        }

        return 1 - clear;
    }

    /// <summary>Each point's voxel in the smoothed volume's own grid, and −1 if it is not on the head.</summary>
    private int[] IndicesIn(Volume smooth) => [.. Enumerable.Range(0, Blocks.Length * Block.Size).Select(point =>
    {
        int at = (Blocks[point / Block.Size] * Block.Size) + (point % Block.Size);
        var (z, inPlane) = Math.DivRem(at, smooth.PlaneLength);
        var (y, x) = Math.DivRem(inPlane, smooth.RowLength);
        return Lane.Floats(ref Points[point / T.Count].IsHead)[point % T.Count] > 0 ? smooth.Size.IndexOf(x, y, z) : -1;
    })];

    private void Differentiate(int parameter, Smoother<T> smoother, Volume scan)
    {
        using var arena = new Arena();
        var derivative = arena.Take<T>(Points.Length);
        Difference(parameter, smoother, scan, derivative);
        for (int i = 0; i < Points.Length; i++)
        {
            Derivative(i, parameter) = derivative[i];
        }
    }

    /// <summary>A smoothed scan's derivative in one parameter, at the reference's points.</summary>
    public void Difference(int parameter, Smoother<T> smoother, Volume scan, LaneBuffer<T> target)
    {
        using var arena = new Arena();
        var below = arena.Take<T>(Points.Length);
        double halfWidth = Math.Max(Frame.Size.X * Frame.Spacing[0], Frame.Size.Y * Frame.Spacing[1]) / 2;
        double step = Nudge * Frame.Spacing.Min() / (parameter < 3 ? 1 : halfWidth);
        Gather(smoother.Apply(scan, Pose.Of(k => k == parameter ? step : 0)), target);
        Gather(smoother.Apply(scan, Pose.Of(k => k == parameter ? -step : 0)), below);
        for (int i = 0; i < Points.Length; i++)
        {
            target[i] = (target[i] - below[i]) * (float)(0.5 / step);
        }
    }
}
