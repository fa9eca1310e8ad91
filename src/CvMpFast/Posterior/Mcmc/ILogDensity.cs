using CvMpFast.Runtime;

namespace CvMpFast.Posterior;

/// <summary>A density on a vector of coordinates: all that the sampler knows of a model.</summary>
internal interface ILogDensity<T>
    where T : unmanaged, ILanes<T>
{
    int Dimensions { get; }

    ChainState<T> NewState();

    /// <summary>Finds the log density, its gradient and the statistics at a state's position.</summary>
    void Evaluate(ChainState<T> state);

    /// <summary>A rough, positive guess of −∂² log density / ∂x² near a position, for each coordinate.</summary>
    void GuessCurvatures(ChainState<T> state, Span<float> curvatures);
}

/// <summary>A position of a chain, and what the density finds there. Padding holds 0.</summary>
internal sealed class ChainState<T>(Arena arena, int dimensions, int statistics)
    where T : unmanaged, ILanes<T>
{
    public LaneBuffer<T> Position { get; } = arena.Lanes<T>(dimensions);

    /// <summary>The log density, up to a constant.</summary>
    public double LogDensity { get; set; }

    public LaneBuffer<T> Gradient { get; } = arena.Lanes<T>(dimensions);

    /// <summary>The values whose posterior means are wanted.</summary>
    public LaneBuffer<T> Statistics { get; } = arena.Lanes<T>(statistics);
}
