using System.Runtime.CompilerServices;
using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Preprocessing;

/// <summary>What the pose estimate needs of a vector of the reference's subsampled voxels.</summary>
internal struct ReferenceVoxels<T>
{
    /// <summary>The smoothed reference's derivative in each parameter of the pose.</summary>
    public T ByX, ByY, ByZ, ByAboutX, ByAboutY, ByAboutZ;

    /// <summary>The smoothed reference, which is also its derivative in the gain.</summary>
    public T Value;

    /// <summary>The instrument of each of those seven. See <see cref="PoseInstruments{T}"/>.</summary>
    public T InstrumentX, InstrumentY, InstrumentZ, InstrumentAboutX, InstrumentAboutY, InstrumentAboutZ;
    public T InstrumentGain;

    /// <summary>Their coordinates in the scan's volume.</summary>
    public T X, Y, Z;

    /// <summary>1 on the head and its edge, and 0 elsewhere.</summary>
    public T IsHead;
}

/// <summary>The scan that others are aligned to: smoothed, subsampled, scaled to near 1, and cut to the head.</summary>
internal sealed class PoseReference<T>
    where T : unmanaged, ILanes<T>
{
    /// <summary>The head and the slope around it are brighter than this share of the bright voxels.</summary>
    private const float HeadShare = 0.12f;

    /// <summary>Derivatives are central differences over this many voxels.</summary>
    private const double Nudge = 0.05;

    /// <summary>A bell of radius r has a standard deviation of r/√11, and a resel is 2√π of those.</summary>
    private const double ReselPerRadius = 1.07;

    /// <summary>A voxel is clear of a mask's edge if that has less than this share of its smoothing kernel.</summary>
    private const float EdgeWeight = 0.003f;

    /// <summary>If less of the head is clear, the edge is kept: poses that are too small beat noisy ones.</summary>
    private const double LeastClearShare = 0.1;

    /// <summary>
    /// Smoothing near the image's faces draws on what lies beyond. So a voxel's weight starts to rise only where a face
    /// is this many voxels less than the kernel's radius away, which leaves the kernel a few percent outside.
    /// </summary>
    private const float KernelTail = 2.25f;

    private readonly AxisKernel[] _kernels;
    private readonly int[] _blocks;

    public PoseReference(Arena arena, VolumeFrame frame, Smoother<T> smoother, Volume scan)
    {
        Frame = frame;
        _kernels = smoother.Kernels;
        var smooth = smoother.Apply(scan, default);
        Brightness = BrightValue(smooth);
        _blocks = [.. Enumerable.Range(0, (int)smooth.Values.Length / Block.Size).Where(HoldsHead)];
        Voxels = arena.Take<ReferenceVoxels<T>>(_blocks.Length * Block.Vectors<T>());
        Head = new(frame, Locate(smooth));
        CutShare = LeaveOutMaskEdges(smoother, scan);
        VoxelsPerResel = smoother.Kernels
            .Select((kernel, axis) => Math.Min(ReselPerRadius * kernel.Radius, frame.Size[axis]) / kernel.Stride)
            .Aggregate((a, b) => a * b);
        using var scratch = new Arena();
        var derivative = scratch.Take<T>(Voxels.Length);
        for (int parameter = 0; parameter < Pose.Parameters; parameter++)
        {
            Differentiate(parameter, smoother, scan, derivative);
            for (int i = 0; i < Voxels.Length; i++)
            {
                Derivative(i, parameter) = derivative[i];
            }
        }

        // The smoothed volume is transposed.
        double[] spacing = [.. ((int[])[1, 0, 2]).Select(axis =>
            smoother.Kernels[axis].Stride * frame.Spacing[axis] / frame.Spacing.Min())];
        PoseInstruments<T>.Fill(this, smooth.Size, spacing, IndicesIn(smooth));

        bool HoldsHead(int block) => Enumerable.Range(block * Block.Size, Block.Size)
            .Any(at => smooth.Values[at] > HeadShare * Brightness && IsInside(smooth, at));
    }

    public VolumeFrame Frame { get; }

    public HeadSpread Head { get; }

    /// <summary>The value of the bright voxels, in signal units.</summary>
    public float Brightness { get; }

    /// <summary>The smoothed volume's voxels, in those of its blocks that hold any of the head.</summary>
    public LaneBuffer<ReferenceVoxels<T>> Voxels { get; }

    /// <summary>The share of the head's voxels that lie too near a mask's edge to show motion.</summary>
    public double CutShare { get; }

    /// <summary>How many neighbouring voxels have about the same noise.</summary>
    public double VoxelsPerResel { get; }

    /// <summary>Which parameters of the pose can be estimated. The others stay 0.</summary>
    public bool[] IsFree { get; set; } = [true, true, true, true, true, true];

    /// <summary>A voxel counts where it is on the head, and clear of the image's faces before and after.</summary>
    [MethodImpl(Kernel.Hot)]
    public void FindVoxelsInView(Pose pose, LaneBuffer<T> inView)
    {
        var voxels = Voxels;
        var map = Frame.InVoxels(pose.ToMap());
        for (nint i = 0; i < voxels.Length; i++)
        {
            inView[i] = voxels[i].IsHead;
        }

        for (int axis = 0; axis < 3; axis++)
        {
            // A thin slab keeps its middle, however near the faces that is.
            float middle = (Frame.Size[axis] - 1) / 2f;
            float reach = Math.Max(middle - (_kernels[axis].Radius - KernelTail), 1);
            T byX = (float)map[axis, 0], byY = (float)map[axis, 1], byZ = (float)map[axis, 2];
            T offset = (float)map[axis, 3] - middle;
            for (nint i = 0; i < voxels.Length; i++)
            {
                ref var voxel = ref voxels[i];
                T here = (axis == 0 ? voxel.X : axis == 1 ? voxel.Y : voxel.Z) - middle;
                T there = T.MulAdd(voxel.X, byX, T.MulAdd(voxel.Y, byY, T.MulAdd(voxel.Z, byZ, offset)));
                inView[i] *= T.Min(T.Max(reach - T.Max(T.Abs(here), T.Abs(there)), 0f), 1f);
            }
        }
    }

    /// <summary>Copies a smoothed scan at the reference's voxels, on the reference's scale.</summary>
    public void Gather(Volume smooth, LaneBuffer<T> target)
    {
        var source = smooth.Values.As<T>();
        T scale = 1 / Brightness;
        for (int i = 0; i < Voxels.Length; i++)
        {
            var (block, within) = Math.DivRem(i, Block.Vectors<T>());
            target[i] = source[(_blocks[block] * Block.Vectors<T>()) + within] * scale;
        }
    }

    /// <summary>A column of the linearised model: the derivative in a parameter or, last, in the gain.</summary>
    public ref T Derivative(nint vector, int column) => ref Voxels.From(vector).As<T>()[column];

    public ref T Instrument(nint vector, int column) => ref Derivative(vector, Pose.Parameters + 1 + column);

    private static (int X, int Y, int Z) PositionIn(Volume volume, int at) =>
        (at % volume.RowLength, at % volume.PlaneLength / volume.RowLength, at / volume.PlaneLength);

    /// <summary>Whether an entry of the volume is a voxel, and not padding.</summary>
    private static bool IsInside(Volume volume, int at) =>
        PositionIn(volume, at) is var (x, y, _) && x < volume.Size.X && y < volume.Size.Y;

    private static float BrightValue(Volume smooth)
    {
        float[] values = [.. smooth.Values.Span.ToArray().Where((_, at) => IsInside(smooth, at))];
        return Math.Max(Numbers.Bright(values), 1e-30f);
    }

    /// <summary>Fills in each voxel's value and coordinates, and returns those that are on the head.</summary>
    private List<(int X, int Y, int Z)> Locate(Volume smooth)
    {
        List<(int X, int Y, int Z)> onHead = [];
        for (int i = 0; i < _blocks.Length * Block.Size; i++)
        {
            var (vector, lane) = Math.DivRem(i, T.Count);
            int at = (_blocks[i / Block.Size] * Block.Size) + (i % Block.Size);
            var (v, u, w) = PositionIn(smooth, at);
            int x = u * _kernels[0].Stride, y = v * _kernels[1].Stride, z = w * _kernels[2].Stride;
            float value = smooth.Values[at] / Brightness, isHead = IsInside(smooth, at) && value > HeadShare ? 1 : 0;
            ref var voxels = ref Voxels[vector];
            Lane.Floats(ref voxels.Value)[lane] = value;
            Lane.Floats(ref voxels.IsHead)[lane] = isHead;
            Lane.Floats(ref voxels.X)[lane] = x;
            Lane.Floats(ref voxels.Y)[lane] = y;
            Lane.Floats(ref voxels.Z)[lane] = z;
            if (isHead > 0)
            {
                onHead.Add((x, y, z));
            }
        }

        return onHead;
    }

    /// <summary>Leaves out the voxels that smoothing mixes with a mask's edge, and returns their share.</summary>
    private double LeaveOutMaskEdges(Smoother<T> smoother, Volume scan)
    {
        using var arena = new Arena();
        if (MaskEdges.Of(arena, scan, Brightness) is not { } edges)
        {
            return 0;
        }

        LaneBuffer<T> isClear = arena.Take<T>(Voxels.Length), isHead = arena.Take<T>(Voxels.Length);
        Gather(smoother.Apply(edges, default), isClear);
        for (int i = 0; i < Voxels.Length; i++)
        {
            isHead[i] = Voxels[i].IsHead;
            isClear[i] = T.IfLess(isClear[i] * Brightness, EdgeWeight, isHead[i], 0f);
        }

        int vectors = (int)Voxels.Length;
        double clear = Block.Dot(isClear, isClear, vectors) / Math.Max(Block.Dot(isHead, isHead, vectors), 1);
        for (int i = 0; i < vectors && clear > LeastClearShare; i++)
        {
            Voxels[i].IsHead = isClear[i];
        }

        return 1 - clear;
    }

    /// <summary>Each voxel's index in the smoothed volume's grid, and −1 if it is not on the head.</summary>
    private int[] IndicesIn(Volume smooth) => [.. Enumerable.Range(0, _blocks.Length * Block.Size).Select(voxel =>
    {
        var (x, y, z) = PositionIn(smooth, (_blocks[voxel / Block.Size] * Block.Size) + (voxel % Block.Size));
        return Lane.Floats(ref Voxels[voxel / T.Count].IsHead)[voxel % T.Count] > 0 ? smooth.Size.IndexOf(x, y, z) : -1;
    })];

    /// <summary>A smoothed scan's derivative in one parameter, at the reference's voxels.</summary>
    public void Differentiate(int parameter, Smoother<T> smoother, Volume scan, LaneBuffer<T> target)
    {
        using var arena = new Arena();
        var below = arena.Take<T>(Voxels.Length);
        double halfWidth = Math.Max(Frame.Size.X * Frame.Spacing[0], Frame.Size.Y * Frame.Spacing[1]) / 2;
        double step = Nudge * Frame.Spacing.Min() / (parameter < 3 ? 1 : halfWidth);
        Gather(smoother.Apply(scan, Pose.Of(k => k == parameter ? step : 0)), target);
        Gather(smoother.Apply(scan, Pose.Of(k => k == parameter ? -step : 0)), below);
        for (int i = 0; i < Voxels.Length; i++)
        {
            target[i] = (target[i] - below[i]) * (float)(0.5 / step);
        }
    }
}
