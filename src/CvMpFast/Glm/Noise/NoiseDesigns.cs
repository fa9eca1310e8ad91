using CvMpFast.Runtime;
using MathNet.Numerics.LinearAlgebra;

namespace CvMpFast.Glm;

/// <summary>What a run's designs give to the noise model of every voxel, for any order up to the highest.</summary>
internal sealed class NoiseDesigns
{
    private readonly LaggedProducts _shared;
    private readonly Matrix<double>[] _distortions;

    public NoiseDesigns(RunDesign design, int highestOrder)
    {
        _shared = new(design.Magnitude, highestOrder);
        var magnitude = ResidualBias.Distortion(_shared);
        var phase = design.Phase == design.Magnitude
            ? magnitude
            : ResidualBias.Distortion(new(design.Phase, highestOrder, _shared));
        _distortions = [magnitude, phase];
    }

    public LaneMatrix Gram(Arena arena, DesignMatrix matrix, int order) =>
        (matrix == _shared.Design ? _shared : new(matrix, order, _shared)).WhitenedGram(arena, order);

    /// <summary>The bias depends on the columns' spectra, which a delay leaves alone. So slices share it.</summary>
    public ResidualBias Bias(Arena arena, int component, int order) => new(arena, _distortions[component], order);
}
