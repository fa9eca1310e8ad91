using System.Runtime.CompilerServices;
using CvMpFast.Runtime;

namespace CvMpFast.Data;

/// <summary>
/// A <see cref="Blur{T}"/> for a <see cref="Sheaf{T}"/>. With an image in each lane, only the places near the listed
/// voxels are summed, and not the whole box around them. The results come in slabs of one stride along z, which any
/// number of threads may work on at once.
/// </summary>
internal sealed class SheafBlur<T>
    where T : unmanaged, ILanes<T>
{
    /// <summary>Sums that are made together, which keeps the FMA units busy.</summary>
    private const int Group = 4;

    private readonly VoxelRows _sources, _targets;
    private readonly AxisBlur[] _axes;
    private readonly float[][] _weights;

    /// <param name="sources">The voxels that have values. All others have 0.</param>
    /// <param name="targets">The voxels that get results. Each takes that of the last stride before it.</param>
    /// <param name="axes">The Gaussian along x, y and z.</param>
    public SheafBlur(VoxelRows sources, VoxelRows targets, AxisBlur[] axes)
    {
        _sources = sources;
        _targets = targets;
        _axes = axes;
        var spanned = AxisBlur.Spanned(sources.Bounds.Union(targets.Bounds), axes).Size;
        _weights = [.. axes.Select((blur, axis) => blur.Weights(spanned[axis]))];
    }

    public int Slabs => ((_sources.Grid.Z - 1) / _axes[2].Stride) + 1;

    /// <summary>The planes of a slab.</summary>
    public (int First, int End) PlanesOf(int slab) =>
        (slab * _axes[2].Stride, Math.Min((slab + 1) * _axes[2].Stride, _sources.Grid.Z));

    /// <summary>Writes the results of one slab's targets. They must not share memory with the values.</summary>
    [MethodImpl(Kernel.Hot)]
    public void Apply(int slab, Sheaf<T> values, Sheaf<T> results)
    {
        var (grid, bounds, planes) = (_sources.Grid, _sources.Bounds, PlanesOf(slab));
        if (_targets.Planes(planes).IsEmpty)
        {
            return;
        }

        using var arena = new Arena();
        int radiusX = _weights[0].Length / 2, radiusY = _weights[1].Length / 2, strideX = _axes[0].Stride;
        var plane = arena.Take<T>(((long)grid.X * bounds.Size.Y) + Group, zeroed: false);
        var row = arena.Take<T>(grid.X + (2 * radiusX) + (Group * strideX));
        var smooth = arena.Take<T>(grid.X + Group, zeroed: false);
        for (int y = 0; y < bounds.Size.Y; y++)
        {
            SumAlongZ(values, bounds.Y + y, planes.First, plane.Row(y, grid.X));
        }

        for (int y = 0; y < grid.Y; y += _axes[1].Stride)
        {
            (int First, int End) rows = (y, Math.Min(y + _axes[1].Stride, grid.Y));
            var (left, right) = _targets.Extent(rows, planes);
            if (left > right)
            {
                continue;
            }

            // The row has a margin of zeros, so that x is at x + radius. A group may run into the right one.
            left -= left % strideX;
            int from = Math.Max(left - radiusX, 0), end = Math.Min(right + radiusX + 1, grid.X);
            int front = Math.Max(y - radiusY, bounds.Y), back = Math.Min(y + radiusY + 1, bounds.Y + bounds.Size.Y);
            var inside = front < back ? _weights[1].AsSpan(front - y + radiusY, back - front) : [];
            var above = plane.From(front < back ? ((nint)(front - bounds.Y) * grid.X) + from : 0);
            Sum(above, (1, grid.X), inside, row.From(radiusX + from), end - from);
            row.Slice(radiusX + grid.X, Group).Clear();
            Sum(row.From(left), (strideX, 1), _weights[0], smooth, ((right - left) / strideX) + 1);
            for (int z = planes.First; z < planes.End; z++)
            {
                foreach (var (slot, x) in _targets.Rows(rows, z))
                {
                    results[slot] = smooth[strideX == 1 ? x - left : (x - left) / strideX];
                }
            }
        }
    }

    /// <summary>target[i] = Σ weight[j] · source[stride · i + tap · j]. It may write on, to fill a group.</summary>
    [MethodImpl(Kernel.Hot)]
    private static void Sum(
        LaneBuffer<T> source,
        (nint Stride, nint Tap) steps,
        ReadOnlySpan<float> weights,
        LaneBuffer<T> target,
        int count)
    {
        var (stride, tap) = steps;
        for (nint i = 0; i < count; i += Group)
        {
            T a = 0f, b = 0f, c = 0f, d = 0f;
            nint at = i * stride;
            foreach (T weight in weights)
            {
                a = T.MulAdd(source[at], weight, a);
                b = T.MulAdd(source[at + stride], weight, b);
                c = T.MulAdd(source[at + (2 * stride)], weight, c);
                d = T.MulAdd(source[at + (3 * stride)], weight, d);
                at += tap;
            }

            target[i] = a;
            target[i + 1] = b;
            target[i + 2] = c;
            target[i + 3] = d;
        }
    }

    [MethodImpl(Kernel.Hot)]
    private static void AddScaled(
        LaneBuffer<T> row, ReadOnlySpan<(int Slot, int X)> members, in Sheaf<T> values, float weight)
    {
        var own = values;
        T factor = weight;
        foreach (ref readonly var member in members)
        {
            ref T sum = ref row[member.X];
            sum = T.MulAdd(own[member.Slot], factor, sum);
        }
    }

    [MethodImpl(Kernel.Hot)]
    private void SumAlongZ(in Sheaf<T> values, int y, int centre, LaneBuffer<T> row)
    {
        row.Clear();
        int radius = _weights[2].Length / 2;
        for (int z = Math.Max(centre - radius, 0); z <= Math.Min(centre + radius, _sources.Grid.Z - 1); z++)
        {
            AddScaled(row, _sources.Rows((y, y + 1), z), values, _weights[2][z - centre + radius]);
        }
    }
}
