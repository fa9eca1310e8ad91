using CvMpFast.Simd;

namespace CvMpFast.Spatial;

/// <summary>The random numbers of each sweep of a chain. Those of many sweeps are drawn together, in vectors.</summary>
internal sealed class ChainDraws<T>(Arena arena, LaneRandom<T> random, int coefficients, float gammaShape)
    where T : unmanaged, ILanes<T>
{
    private const int Sweeps = 32;

    private readonly int _vectors = Block.Pad(coefficients) / T.Count;

    /// <summary>A row for each sweep's momentum; then one normal for each sweep, and one for its gamma.</summary>
    private readonly LaneBuffer<T> _normals = arena.Lanes<T>(Sweeps * (Block.Pad(coefficients) + 2));

    /// <summary>One uniform for each sweep, and then one for its gamma.</summary>
    private readonly LaneBuffer<T> _uniforms = arena.Lanes<T>(2 * Sweeps);
    private readonly LaneBuffer<T> _gammas = arena.Lanes<T>(Sweeps);
    private int _sweep = Sweeps - 1;

    /// <summary>A standard normal for each coefficient.</summary>
    public LaneBuffer<T> Normals => _normals.Row(_sweep, _vectors);

    public float Normal => _normals.From(Sweeps * _vectors).Floats[_sweep];

    public float Uniform => _uniforms.Floats[_sweep];

    /// <summary>A gamma variate with unit scale.</summary>
    public float Gamma => _gammas.Floats[_sweep];

    public void NextSweep()
    {
        if (++_sweep == Sweeps)
        {
            _sweep = 0;
            Refill();
        }
    }

    private void Refill()
    {
        int row = Sweeps / T.Count;
        random.FillNormal(_normals, (int)_normals.Length);
        random.FillUniform(_uniforms, 2 * row);
        if (gammaShape >= 1)
        {
            random.ToGamma(gammaShape, _normals.From((Sweeps * _vectors) + row), _uniforms.From(row), _gammas, row);
            return;
        }

        for (int i = 0; i < Sweeps; i++)
        {
            _gammas.Floats[i] = random.NextGamma(gammaShape);
        }
    }
}
