using CvMpFast.Simd;
using CvMpFast.Space;

namespace CvMpFast.Correction.Motion;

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
    private readonly Volume _first, _transposed;

    public Resampler(Arena arena, Grid input, Grid strides)
    {
        _input = input;
        _strides = AffineMap.Scaling(strides.X, strides.Y, strides.Z);
        Output = new(Count(0), Count(1), Count(2));
        _filter = new(arena, Math.Max(input.X, Math.Max(input.Y, input.Z)));
        _first = new(arena, input with { Z = Output.Z });
        _transposed = new(arena, new(Output.Y, input.X));

        int Count(int axis) => ((input[axis] - 1) / strides[axis]) + 1;
    }

    /// <summary>The output's voxels along u, v and w.</summary>
    public Grid Output { get; }

    /// <summary>A volume for the result, which has (u, v, w) at <c>IndexOf(v, u, w)</c>.</summary>
    public Volume NewTarget(Arena arena) => new(arena, new(Output.Y, Output.X, Output.Z));

    /// <summary>Gives each place of the input's grid the value from where <paramref name="map"/> takes it.</summary>
    public void Resample(Volume source, AffineMap map, ReadOnlySpan<AxisKernel> kernels, Volume target)
    {
        // (u, v, w) ↦ (x, y, z); then (x, v, w) ↦ (x, y, z); then (x, y, w) ↦ (x, y, z).
        var ofUvw = map * _strides;
        var ofXvw = ofUvw * Replacing(ofUvw, rows: 1).Inverse();
        var ofXyw = ofUvw * Replacing(ofUvw, rows: 2).Inverse();
        AlongZ(source, ofXyw, kernels[2]);
        for (int w = 0; w < Output.Z; w++)
        {
            var plane = _first.Plane(w);
            AlongY(plane, w, ofXvw, kernels[1]);
            Transposition.Transpose(
                new(plane, _first.RowLength),
                new(_transposed.Values, _transposed.RowLength),
                Volume.Tiled(Output.Y),
                Volume.Tiled(_input.X));
            AlongX(target.Plane(w), w, ofUvw, kernels[0]);
        }
    }

    /// <summary>The map that changes only the first coordinates as <paramref name="map"/> does.</summary>
    private static AffineMap Replacing(AffineMap map, int rows) =>
        AffineMap.Of((row, column) => (row < rows ? map : AffineMap.Identity)[row, column]);

    private void AlongZ(Volume source, AffineMap map, AxisKernel kernel)
    {
        for (int y = 0; y < _input.Y; y++)
        {
            for (int x = 0; x < _input.X; x += Block.Size)
            {
                int at = source.IndexOf(x, y, 0);
                var place = (map.Apply(2, x, y, 0), map[2, 2], map[2, 0]);
                var input = new Lines(source.Values.From(at), _input.Z, source.PlaneLength);
                _filter.Apply(kernel, place, input, new(_first.Values.From(at), Output.Z, _first.PlaneLength));
            }
        }
    }

    private void AlongY(LaneBuffer<float> plane, int w, AffineMap map, AxisKernel kernel)
    {
        for (int x = 0; x < _input.X; x += Block.Size)
        {
            var place = (map.Apply(1, x, 0, w), map[1, 1], map[1, 0]);
            var input = new Lines(plane.From(x), _input.Y, _first.RowLength);
            _filter.Apply(kernel, place, input, input with { Length = Output.Y });
        }
    }

    private void AlongX(LaneBuffer<float> target, int w, AffineMap map, AxisKernel kernel)
    {
        for (int v = 0; v < Output.Y; v += Block.Size)
        {
            var place = (map.Apply(0, 0, v, w), map[0, 0], map[0, 1]);
            var input = new Lines(_transposed.Values.From(v), _input.X, _transposed.RowLength);
            _filter.Apply(kernel, place, input, new(target.From(v), Output.X, _transposed.RowLength));
        }
    }
}
