namespace CvMpFast.Spatial;

/// <summary>A Markov chain on one parcel, as <see cref="ChainRunner{T}"/> drives it.</summary>
internal unsafe interface IParcelChain<T>
    where T : unmanaged, Simd.ILanes<T>
{
    /// <summary>The names of the parcel-level values that <see cref="Trace"/> gives.</summary>
    string[] TraceNames { get; }

    /// <summary>One pass over the parcel's voxels. It allocates nothing.</summary>
    void Sweep();

    /// <summary>Adds this sweep's activation of the first <paramref name="vectors"/> vectors of each map to <paramref name="sums"/>.</summary>
    void Record(T* sums, int vectors);

    void Trace(Span<float> values);
}
