using System.Numerics.Tensors;
using CvMpFast.Runtime;

namespace CvMpFast.Inference;

/// <summary>
/// Many images of the same voxels, as half-precision floats. Those are right to 1 part in 2,000, and hold any
/// coefficient of a standardised series. A new stack holds any values.
/// </summary>
internal sealed class ImageStack(Arena arena, int images, int voxels)
{
    private readonly LaneBuffer<Half> _values = arena.Take<Half>((long)images * voxels, zeroed: false);

    public float this[int image, int voxel] => (float)_values.Row(image, voxels)[voxel];

    public void Write(int image, int firstVoxel, LaneBuffer<float> values) =>
        TensorPrimitives.ConvertToHalf(values.Span, _values.Row(image, voxels).Slice(firstVoxel, values.Length).Span);

    public void Read(int image, int firstVoxel, LaneBuffer<float> values) =>
        TensorPrimitives.ConvertToSingle(_values.Row(image, voxels).Slice(firstVoxel, values.Length).Span, values.Span);
}
