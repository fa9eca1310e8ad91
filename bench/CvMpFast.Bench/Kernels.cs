using System.Runtime.CompilerServices;
using CvMpFast.Data;
using CvMpFast.Posterior;
using CvMpFast.Runtime;

namespace CvMpFast.Bench;

/// <summary>Loops over arrays that fit the first-level cache.</summary>
internal interface IKernels
{
    const int Elements = 1024;
    const int FmaChains = 10;

    void PeakFma();

    void ScalarSinCos();

    void SinCos();

    void Exp();

    void Log();

    void Cdf();

    void Quantile();

    void NormalDraws();

    void HadamardRotation();

    void Sweep();
}

internal sealed class Kernels<T> : IKernels
    where T : unmanaged, ILanes<T>
{
    private readonly LaneBuffer<T> _input, _output, _second, _magnitudes;
    private readonly LaneRandom<T> _random;
    private readonly SpatialChain<T> _chain;

    public Kernels(Arena arena)
    {
        _input = arena.Take<T>(Vectors);
        _output = arena.Take<T>(Vectors);
        _second = arena.Take<T>(Vectors);
        _magnitudes = arena.Take<T>(Vectors * Block.Vectors<T>());
        _random = new(arena, 1);
        _random.FillUniform(_input, Vectors);

        var box = new Grid(16, 16);
        var positions = Enumerable.Range(0, box.Voxels).Select(box.PositionOf).ToArray();
        var basis = new ParcelBasis<T>(arena, new(box, 22, Neighbourhood.Faces, vanishAtEdge: false), positions);
        var likelihood = new SpatialLikelihood<T>(arena, basis, -2.05f);
        foreach (var (laneIndex, v) in basis.Voxels.Index())
        {
            likelihood.Excess.Floats[laneIndex] = v % 16 < 6 && v < 128 ? 50 : -0.9f;
        }

        _chain = new(arena, new(arena, likelihood, new(2, 0.03f)), _random, burnIn: 200);
    }

    private interface IFunction
    {
        static abstract T Of(T x);
    }

    private static int Vectors
    {
        [MethodImpl(Kernel.Inline)]
        get => IKernels.Elements / T.Count;
    }

    [MethodImpl(Kernel.Hot)]
    public void PeakFma()
    {
        var x = _input;
        T a = x[0], b = x[1], c = x[2], d = x[3], e = x[4], f = x[5], g = x[6], h = x[7], i = x[8], j = x[9], k = x[10];
        for (int turn = 0; turn < Vectors; turn++)
        {
            a = T.MulAdd(a, k, k);
            b = T.MulAdd(b, k, k);
            c = T.MulAdd(c, k, k);
            d = T.MulAdd(d, k, k);
            e = T.MulAdd(e, k, k);
            f = T.MulAdd(f, k, k);
            g = T.MulAdd(g, k, k);
            h = T.MulAdd(h, k, k);
            i = T.MulAdd(i, k, k);
            j = T.MulAdd(j, k, k);
        }

        _output[0] = a + b + (c + d) + (e + f + (g + h)) + (i + j);
    }

    public void ScalarSinCos()
    {
        for (int i = 0; i < IKernels.Elements; i++)
        {
            var (sine, cosine) = MathF.SinCos(_input.Floats[i]);
            _output.Floats[i] = sine + cosine;
        }
    }

    public void SinCos() => Apply<SinCosOf>();

    public void Exp() => Apply<ExpOf>();

    public void Log() => Apply<LogOf>();

    public void Cdf() => Apply<CdfOf>();

    public void Quantile() => Apply<QuantileOf>();

    public void NormalDraws() => _random.FillNormal(_output, Vectors);

    public void HadamardRotation() => PhaseKernels<T>.Rotate(
        new(_magnitudes, 0), _input, _input, new(_output, _second));

    public void Sweep() => _chain.Sweep();

    [MethodImpl(Kernel.Hot)]
    private void Apply<TFunction>()
        where TFunction : struct, IFunction
    {
        LaneBuffer<T> input = _input, output = _output;
        for (nint i = 0; i < Vectors; i++)
        {
            output[i] = TFunction.Of(input[i]);
        }
    }

    private readonly struct SinCosOf : IFunction
    {
        [MethodImpl(Kernel.Inline)]
        public static T Of(T x)
        {
            Trigonometry.SinCos(x, out T sine, out T cosine);
            return sine + cosine;
        }
    }

    private readonly struct ExpOf : IFunction
    {
        [MethodImpl(Kernel.Inline)]
        public static T Of(T x) => Exponential.Exp(x);
    }

    private readonly struct LogOf : IFunction
    {
        [MethodImpl(Kernel.Inline)]
        public static T Of(T x) => Exponential.Log(x);
    }

    private readonly struct CdfOf : IFunction
    {
        [MethodImpl(Kernel.Inline)]
        public static T Of(T x) => Gaussian.Cdf(x, Gaussian.Density(x));
    }

    private readonly struct QuantileOf : IFunction
    {
        [MethodImpl(Kernel.Inline)]
        public static T Of(T x) => Gaussian.Quantile(x);
    }
}
