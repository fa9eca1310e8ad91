using System.Runtime.Intrinsics;
using CvMpFast.Data;
using CvMpFast.Glm;

namespace CvMpFast.Inference;

/// <summary>
/// What some sources leave of a map of the phase, times each voxel's weight. The mask's grid is padded by the reach of
/// a source's field, so that each of the field's lines is one vector.
/// </summary>
internal sealed class SourceResiduals
{
    /// <summary>Three voxels away, a field is down to a thirtieth of that beside its source.</summary>
    private const int Reach = 3, Side = (2 * Reach) + 1;

    /// <summary>Weights stop at this times their median, or a few quiet voxels would place the sources.</summary>
    private const float MostWeight = 2;

    private readonly VoxelMask _mask;
    private readonly Grid _padded;
    private readonly float[] _weights, _weighted;

    /// <summary>Each line of the field that can meet the grid, and how far from the first it starts.</summary>
    private readonly (int Offset, Vector256<float> Field)[] _lines;

    public SourceResiduals(VoxelMask mask, Estimates phase)
    {
        _mask = mask;
        _padded = new(mask.Grid.X + Side, mask.Grid.Y + Side - 1, mask.Grid.Z + Side - 1);
        _weights = new float[_padded.Voxels];
        _weighted = new float[_padded.Voxels];
        double usual = Numbers.Median([.. Numbers.Sample(mask.Count, 2000).Select(at => (double)phase.Error[at])]);
        for (int maskIndex = 0; maskIndex < mask.Count; maskIndex++)
        {
            float error = phase.Error[maskIndex], effect = phase.Effect[maskIndex];
            if (error > 0 && float.IsFinite(effect))
            {
                int centre = Centre(maskIndex);
                _weights[centre] = (float)Math.Min(1 / ((double)error * error), MostWeight / (usual * usual));
                _weighted[centre] = _weights[centre] * effect;
            }
        }

        var (spacing, direction) = (mask.Geometry.Spacing, mask.Geometry.FieldDirection);
        var inGrid = Enumerable.Range(0, Side * Side).Where(line => Math.Abs((line / Side) - Reach) < mask.Grid.Z);
        _lines = [.. inGrid.Select(line => Line(line % Side, line / Side))];

        (int, Vector256<float>) Line(int y, int z) => (_padded.IndexOf(0, y, z), Vector256.Create(
        [
            .. Enumerable.Range(0, Side).Select(x =>
                (float)Dipole.Field(new(x - Reach, y - Reach, z - Reach), spacing, direction)),
            0f,
        ]));
    }

    /// <summary>Where the field of a source in this voxel starts. The other methods name a source by that.</summary>
    public int Start(int maskIndex)
    {
        var (x, y, z) = _mask.Grid.PositionOf(_mask.Voxels[maskIndex]);
        return _padded.IndexOf(x, y, z);
    }

    /// <summary>Σ w d², with d the source's field: the precision of its size.</summary>
    public float Precision(int start) => Sum(_weights, start, isSquared: true);

    /// <summary>Σ w d r, with r the residuals.</summary>
    public float Pull(int start) => Sum(_weighted, start, isSquared: false);

    /// <summary>r −= size · d.</summary>
    public void Subtract(int start, float size)
    {
        foreach (var (offset, field) in _lines)
        {
            int at = start + offset;
            (Vector256.Create(_weighted, at) - (size * field * Vector256.Create(_weights, at))).CopyTo(_weighted, at);
        }
    }

    /// <summary>Σ w r² over some voxels.</summary>
    public double SumOfSquares(IEnumerable<int> maskIndices) =>
        maskIndices.Select(Centre).Sum(at => (double)_weighted[at] * _weighted[at] / (_weights[at] + 1e-30));

    private int Centre(int maskIndex) => Start(maskIndex) + _padded.IndexOf(Reach, Reach, Reach);

    private float Sum(float[] values, int start, bool isSquared)
    {
        var sums = Vector256<float>.Zero;
        foreach (var (offset, field) in _lines)
        {
            sums += (isSquared ? field * field : field) * Vector256.Create(values, start + offset);
        }

        var half = sums.GetLower() + sums.GetUpper();
        return half[0] + half[1] + half[2] + half[3];
    }
}
