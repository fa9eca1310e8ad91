using CvMpFast.Design;
using CvMpFast.Simd;

namespace CvMpFast.Evidence;

/// <summary>What a run's designs and the noise's order give to the prewhitened fit of every voxel.</summary>
internal sealed class NoiseDesigns : IDisposable
{
    private readonly RunDesign _design;
    private readonly PerDesign<LaneMatrix> _grams;
    private readonly PerDesign<ResidualBias> _biases;

    public NoiseDesigns(RunDesign design, int order)
    {
        _design = design;
        var shared = new LaggedProducts(design.Magnitude, order);
        _grams = new((arena, matrix) => Products(matrix).WhitenedGram(arena));
        _biases = new((arena, matrix) => new(arena, Products(matrix)));

        LaggedProducts Products(DesignMatrix matrix) => matrix == shared.Design ? shared : new(matrix, order, shared);
    }

    /// <summary>See <see cref="LaggedProducts.WhitenedGram"/>.</summary>
    public LaneMatrix Gram(DesignMatrix matrix) => _grams[matrix];

    /// <summary>The bias depends on the columns' spectra, which a delay leaves alone. So slices share it.</summary>
    public ResidualBias Bias(int component) => _biases[_design.Whole[component]];

    public void Dispose()
    {
        _grams.Dispose();
        _biases.Dispose();
    }
}
