using CvMpFast.Runtime;

namespace CvMpFast.Posterior;

/// <summary>A Markov chain on one parcel, as <see cref="ChainRunner{T}"/> drives it.</summary>
internal interface IParcelChain<T>
    where T : unmanaged, ILanes<T>
{
    /// <summary>The names of the parcel-level values that <see cref="Trace"/> gives.</summary>
    string[] TraceNames { get; }

    /// <summary>If it has one, <see cref="Record"/> also adds the gradient, after the maps' rows.</summary>
    GradientControl<T>? Control => null;

    /// <summary>One pass over the parcel's voxels. It allocates nothing.</summary>
    void Sweep();

    /// <summary>Adds this sweep's activation to <paramref name="sums"/>, which has a row for each map.</summary>
    void Record(LaneBuffer<T> sums);

    void Trace(Span<float> values);
}
