using System.Numerics.Tensors;
using CvMpFast.Runtime;

namespace CvMpFast.Data;

/// <summary>
/// The smooth gain of a coil, as the brightness of the main tissue around each place: white matter in a T1 image, and
/// the brain in a run. It climbs to the local mode g of the values v by mean shift,
///     g ← G ∗ (w v) / G ∗ w,   w = exp(−((v / g − aim) / width)²),
/// where G is a Gaussian. An aim above 1 favours the brighter of two tissues, and the width leaves out fat and fluid.
/// </summary>
internal static class CoilGain
{
    private const int Rounds = 4;
    private const float Aim = 1.12f, Width = 0.25f;

    /// <summary>Below this share of the bright voxels is air, even on the side that a coil leaves dark.</summary>
    private const float AirShare = 0.08f;

    /// <summary>G's standard deviation, in cells.</summary>
    private const double Deviation = 2.5;

    /// <summary>Far from any tissue, the gain is the image's mean, which has this much weight everywhere.</summary>
    private const float Faint = 1e-4f;

    /// <summary>
    /// An image over its gain, which is found on cells of about this side. Only those in a brain count, if that is
    /// given. A mean lags where the gain is steep, so a second pass takes what the first has left.
    /// </summary>
    public static SpatialImage Removed(SpatialImage image, double cellMillimetres, SpatialImage? brain = null)
    {
        var cells = image.Shrunk(image.BoxFor(cellMillimetres));
        float[] gain = GainOf(cells, cellMillimetres, brain), rest = new float[gain.Length];
        TensorPrimitives.Divide(cells.Values, gain, rest);
        TensorPrimitives.Multiply(gain, GainOf(cells with { Values = rest }, cellMillimetres, brain), gain);
        return Divide(image, cells with { Values = gain });
    }

    private static float[] GainOf(SpatialImage cells, double cellMillimetres, SpatialImage? brain)
    {
        float[] values = cells.Values, gain = new float[values.Length];
        float air = AirShare * cells.Bright;
        bool[] counts =
            [.. values.Select((value, cell) => value > air && !(brain?.Linear(cells.CoordinateOf(cell)) < 0.5f))];
        float mean = values.Where((_, cell) => counts[cell]).DefaultIfEmpty(1).Average();
        int[] all = [.. Enumerable.Range(0, values.Length)];
        AxisBlur[] axes = [.. Enumerable.Range(0, 3).Select(axis =>
            new AxisBlur(Deviation * cellMillimetres / cells.Spacing(axis)))];
        var blur = new Blur<Lanes128>(cells.Grid, all, all, axes);
        using var arena = new Arena();
        LaneBuffer<float> weights = arena.Take<float>(all.Length), sums = arena.Take<float>(all.Length);
        for (int round = 0; round <= Rounds; round++)
        {
            for (int cell = 0; cell < values.Length; cell++)
            {
                float distance = round == 0 ? 0 : ((values[cell] / gain[cell]) - Aim) / Width;
                weights[cell] = counts[cell] ? Bell(distance) : 0;
                sums[cell] = weights[cell] * values[cell];
            }

            blur.Apply(weights, weights);
            blur.Apply(sums, sums);
            for (int cell = 0; cell < values.Length; cell++)
            {
                gain[cell] = (sums[cell] + (Faint * mean)) / (weights[cell] + Faint);
            }
        }

        return gain;
    }

    /// <summary>The cells lie along the image's axes, so one row of gains serves a whole line of voxels.</summary>
    private static SpatialImage Divide(SpatialImage image, SpatialImage gain)
    {
        var toCells = gain.ToSpace.Inverse() * image.ToSpace;
        float[] even = new float[image.Values.Length], row = new float[gain.Grid.X + 1];
        float[] inRow = [.. Enumerable.Range(0, image.Grid.X)
            .Select(x => Math.Clamp(toCells.Apply(new(x, 0, 0)).X, 0, gain.Grid.X - 1))];
        for (int line = 0, voxel = 0; line < image.Grid.Y * image.Grid.Z; line++)
        {
            var (z, y) = Math.DivRem(line, image.Grid.Y);
            var start = toCells.Apply(new(0, y, z));
            for (int cell = 0; cell < row.Length; cell++)
            {
                row[cell] = gain.AtIndices(start with { X = cell });
            }

            foreach (float at in inRow)
            {
                int cell = float.ConvertToIntegerNative<int>(at);
                float here = row[cell] + ((row[cell + 1] - row[cell]) * (at - cell));
                even[voxel] = image.Values[voxel] > 0 ? image.Values[voxel] / here : 0;
                voxel++;
            }
        }

        return image with { Values = even };
    }

    /// <summary>Nearly exp(−x²), in arithmetic that is the same on every system.</summary>
    private static float Bell(float x)
    {
        float root = Math.Max(1 - (x * x / 4), 0);
        return root * root * root * root;
    }
}
