using System.Runtime.CompilerServices;
using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Preprocessing;

/// <summary>
/// Takes each slice's own change of phase out of a scan before it is resampled. Neighbouring slices are acquired at
/// different moments of a breath, and resampling would mix their phases into errors that no later step can undo. The
/// change is a polynomial of the <see cref="FieldTerms"/>, fitted to the difference from the reference scan's phase.
/// </summary>
internal sealed class SlicePhaseAligner<T>
    where T : unmanaged, ILanes<T>
{
    private const int Terms = FieldTerms.Count;

    /// <summary>A voxel's weight rises from 0 at this share of the bright voxels to 1 at twice that.</summary>
    private const float DimShare = 0.2f;

    private readonly Volume _referencePhase, _weights;

    /// <summary>The coordinate a of each voxel in a row.</summary>
    private readonly LaneBuffer<T> _across;

    /// <summary>(P'WP)⁻¹ for each slice, over the terms that it has the voxels for.</summary>
    private readonly double[][][] _inverses;

    public SlicePhaseAligner(Arena arena, Volume magnitude, Volume phase)
    {
        var size = magnitude.Size;
        _referencePhase = new(arena, size);
        _weights = new(arena, size);
        _across = arena.Lanes<T>(size.X);
        phase.Values.Span.CopyTo(_referencePhase.Values.Span);
        for (int x = 0; x < size.X; x++)
        {
            _across.Floats[x] = Coordinate(x, size.X);
        }

        float[] sample =
            [.. Numbers.SampleOfGrid((int)magnitude.Values.Length, 500).Select(at => magnitude.Values[at])];
        float brightness = Math.Max(Numbers.Bright(sample), 1e-30f);
        _inverses = [.. Enumerable.Range(0, size.Z).Select(z => WeighSlice(magnitude, z, DimShare * brightness))];
    }

    /// <summary>
    /// Turns a scan's magnitude and phase, less each slice's change, into its real and imaginary parts in place.
    /// <paramref name="removed"/> gets the mean phase that each slice loses. Null leaves the phase as it is.
    /// </summary>
    public void ToCartesian(Volume magnitude, Volume phase, float[]? removed)
    {
        using var arena = new Arena();
        var partial = arena.Lanes<T>(Terms * Block.Size);
        for (int z = 0; z < phase.Size.Z; z++)
        {
            var change = new double[Terms];
            if (removed is not null)
            {
                // The mean change comes first, so that what the polynomial is fitted to does not wrap.
                removed[z] = MeanChange(phase, z, partial);
                change = Numbers.Combination(_inverses[z], Project(phase, z, removed[z], partial));
                change[0] += removed[z];
            }

            Rotate(magnitude, phase, z, Array.ConvertAll(change, value => (float)value));
        }
    }

    private static float Coordinate(int index, int length) => ((2f * index) - length + 1) / length;

    private double[][] WeighSlice(Volume magnitude, int z, float dim)
    {
        double[][] gram = [.. Enumerable.Range(0, Terms).Select(_ => new double[Terms])];
        for (int y = 0; y < magnitude.Size.Y; y++)
        {
            for (int x = 0; x < magnitude.Size.X; x++)
            {
                double weight = _weights.Row(y, z)[x] = Math.Clamp((magnitude.Row(y, z)[x] / dim) - 1, 0, 1);
                double a = _across.Floats[x], b = Coordinate(y, magnitude.Size.Y);
                ReadOnlySpan<double> values = [1, a, b, a * a, a * b, b * b];
                for (int j = 0; weight > 0 && j < Terms; j++)
                {
                    Numbers.AddScaled(gram[j], values, weight * values[j]);
                }
            }
        }

        int terms = FieldTerms.For((int)gram[0][0]);
        return InUse(FieldTerms.Invert(InUse(gram)));

        double[][] InUse(double[][] matrix) =>
            [.. matrix.Select((row, j) => row.Select((entry, k) => j < terms && k < terms ? entry : 0).ToArray())];
    }

    /// <summary>arg Σ weight · exp(i(φ − φ_reference)).</summary>
    [MethodImpl(Kernel.Hot)]
    private float MeanChange(Volume phase, int z, LaneBuffer<T> partial)
    {
        LaneBuffer<T> now = phase.Plane(z).As<T>(), before = _referencePhase.Plane(z).As<T>();
        var weights = _weights.Plane(z).As<T>();
        for (int first = 0; first < Block.Vectors<T>(); first++)
        {
            T real = 0f, imaginary = 0f;
            for (nint i = first; i < phase.Size.Y * _across.Length; i += Block.Vectors<T>())
            {
                Trigonometry.SinCos(now[i] - before[i], out T sine, out T cosine);
                real = T.MulAdd(weights[i], cosine, real);
                imaginary = T.MulAdd(weights[i], sine, imaginary);
            }

            (partial[first], partial[Block.Vectors<T>() + first]) = (real, imaginary);
        }

        return MathF.Atan2(Block.Sum(partial.From(Block.Vectors<T>())), Block.Sum(partial));
    }

    /// <summary>
    /// P'W sin(φ − φ_reference − mean). The sine bounds the pull of voxels whose phase the motion has changed.
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    private double[] Project(Volume phase, int z, T mean, LaneBuffer<T> partial)
    {
        LaneBuffer<T> now = phase.Plane(z).As<T>(), before = _referencePhase.Plane(z).As<T>();
        LaneBuffer<T> weights = _weights.Plane(z).As<T>(), across = _across;
        for (int first = 0; first < Block.Vectors<T>(); first++)
        {
            T byOne = 0f, byA = 0f, byB = 0f, byAA = 0f, byAB = 0f, byBB = 0f;
            for (int y = 0; y < phase.Size.Y; y++)
            {
                T b = Coordinate(y, phase.Size.Y);
                for (nint x = first, row = y * across.Length; x < across.Length; x += Block.Vectors<T>())
                {
                    Trigonometry.SinCos(now[row + x] - before[row + x] - mean, out T sine, out _);
                    T value = weights[row + x] * sine, timesA = value * across[x], timesB = value * b;
                    byOne += value;
                    byA += timesA;
                    byB += timesB;
                    byAA = T.MulAdd(timesA, across[x], byAA);
                    byAB = T.MulAdd(timesA, b, byAB);
                    byBB = T.MulAdd(timesB, b, byBB);
                }
            }

            var sums = new LaneColumn<T>(partial, first);
            (sums[0], sums[1], sums[2], sums[3], sums[4], sums[5]) = (byOne, byA, byB, byAA, byAB, byBB);
        }

        return [.. Enumerable.Range(0, Terms).Select(j => Block.Sum(partial.From(j * Block.Vectors<T>())))];
    }

    /// <summary>m · exp(i(φ − Σ c[j] · term j)).</summary>
    [MethodImpl(Kernel.Hot)]
    private void Rotate(Volume magnitude, Volume phase, int z, float[] c)
    {
        var across = _across;
        for (int y = 0; y < phase.Size.Y; y++)
        {
            float b = Coordinate(y, phase.Size.Y);
            T constant = c[0] + (b * (c[2] + (b * c[5]))), slope = c[1] + (b * c[4]), curvature = c[3];
            LaneBuffer<T> real = magnitude.Row(y, z).As<T>(), imaginary = phase.Row(y, z).As<T>();
            for (nint x = 0; x < across.Length; x++)
            {
                T field = T.MulAdd(T.MulAdd(across[x], curvature, slope), across[x], constant);
                Trigonometry.SinCos(imaginary[x] - field, out T sine, out T cosine);
                imaginary[x] = real[x] * sine;
                real[x] *= cosine;
            }
        }
    }
}
