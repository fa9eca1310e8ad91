using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Preprocessing;

/// <summary>
/// Resamples a volume under a rigid map, out(u, v, w) = in(A (u, v, w) + b), in three passes that each move values
/// along one axis only:
///     first(x, y, w) = in(x, y, z),  second(x, v, w) = first(x, y, w),  out(u, v, w) = second(x, v, w).
/// In each pass the moved coordinate is linear in the other two and its own output, by Gaussian elimination of A. A
/// voxel then costs three short sums, and not the cube of one. Lanes run along x, so each plane is transposed before
/// the last pass, and the result is transposed: its rows run along v. One thread uses a resampler at a time.
/// </summary>
internal sealed class Resampler<T>
    where T : unmanaged, ILanes<T>
{
    private readonly Grid _input;
    private readonly AffineMap _strides;
    private readonly LineFilter<T> _filter;
    private readonly Volume _transposed;
    private (AffineMap OfUvw, AffineMap OfXvw, AxisKernel AlongX, AxisKernel AlongY) _later;

    public Resampler(Arena arena, Grid input, Grid strides)
    {
        _input = input;
        _strides = AffineMap.Scaling(strides.X, strides.Y, strides.Z);
        Output = new(Count(0), Count(1), Count(2));
        _filter = new(arena, Math.Max(input.X, Math.Max(input.Y, input.Z)));
        _transposed = new(arena, new(Output.Y, input.X));

        int Count(int axis) => ((input[axis] - 1) / strides[axis]) + 1;
    }

    /// <summary>The output's voxels along u, v and w.</summary>
    public Grid Output { get; }

    public Box WholePlane(int w) => new(0, 0, w, Output with { Z = 1 });

    /// <summary>Room for so many planes of the result, which has (u, v) at <c>IndexOf(v, u, plane)</c>.</summary>
    public Volume NewTarget(Arena arena, int planes) => new(arena, new(Output.Y, Output.X, planes));

    /// <summary>
    /// Makes the first pass into <paramref name="first"/>, which has the source's rows and may be the source. Each
    /// voxel gets the value from where the map takes it. <see cref="FinishPlane"/> can then make each plane once.
    /// </summary>
    public void Start(Volume source, AffineMap map, ReadOnlySpan<AxisKernel> kernels, Volume first)
    {
        // (u, v, w) ↦ (x, y, z); then (x, v, w) ↦ (x, y, z); then (x, y, w) ↦ (x, y, z).
        var ofUvw = map * _strides;
        var ofXyw = ofUvw * Replacing(ofUvw, rows: 2).Inverse();
        _later = (ofUvw, ofUvw * Replacing(ofUvw, rows: 1).Inverse(), kernels[0], kernels[1]);
        double byX = ofXyw[2, 0], byY = ofXyw[2, 1], byW = ofXyw[2, 2], shift = ofXyw[2, 3];
        for (int y = 0; y < _input.Y; y++)
        {
            for (int x = 0; x < _input.X; x += Block.Size)
            {
                int at = source.IndexOf(x, y, 0);
                var position = ((byX * x) + (byY * y) + shift, byW, byX);
                var input = new Lines(source.Values.From(at), _input.Z, source.PlaneLength);
                _filter.Apply(kernels[2], position, input, new(first.Values.From(at), Output.Z, first.PlaneLength));
            }
        }
    }

    /// <summary>
    /// Makes the other two passes over the wanted part of a plane, which they change, into a plane of
    /// <see cref="NewTarget"/>.
    /// </summary>
    public void FinishPlane(Volume first, Box wanted, LaneBuffer<float> target)
    {
        var plane = first.Plane(wanted.Z);
        AlongY(new(plane, first.RowLength), wanted);
        int top = wanted.Y / Transposition.Tile * Transposition.Tile;
        Transposition.Transpose(
            new(plane.From(top * first.RowLength), first.RowLength),
            new(_transposed.Values.From(top), _transposed.RowLength),
            Volume.Tiled(wanted.Y + wanted.Size.Y) - top,
            Volume.Tiled(_input.X));
        AlongX(target, wanted);
    }

    /// <summary>The map that changes only the first coordinates as <paramref name="map"/> does.</summary>
    private static AffineMap Replacing(AffineMap map, int rows) =>
        AffineMap.Of((row, column) => (row < rows ? map : AffineMap.Identity)[row, column]);

    private void AlongY(FloatRows plane, Box wanted)
    {
        var map = _later.OfXvw;
        for (int x = 0; x < _input.X; x += Block.Size)
        {
            var position = (map.Apply(1, x, 0, wanted.Z), map[1, 1], map[1, 0]);
            var input = new Lines(plane.Values.From(x), _input.Y, (int)plane.RowLength);
            var output = input with { Length = Output.Y, Wanted = (wanted.Y, wanted.Y + wanted.Size.Y) };
            _filter.Apply(_later.AlongY, position, input, output);
        }
    }

    private void AlongX(LaneBuffer<float> target, Box wanted)
    {
        var map = _later.OfUvw;
        var columns = (wanted.X, wanted.X + wanted.Size.X);
        for (int v = wanted.Y / Block.Size * Block.Size; v < wanted.Y + wanted.Size.Y; v += Block.Size)
        {
            var position = (map.Apply(0, 0, v, wanted.Z), map[0, 0], map[0, 1]);
            var input = new Lines(_transposed.Values.From(v), _input.X, _transposed.RowLength);
            var output = new Lines(target.From(v), Output.X, input.Step) { Wanted = columns };
            _filter.Apply(_later.AlongX, position, input, output);
        }
    }
}
