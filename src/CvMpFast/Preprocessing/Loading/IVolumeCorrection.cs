using CvMpFast.Data;

namespace CvMpFast.Preprocessing;

/// <summary>How a run's scans are resampled, from the mildest way to the strongest.</summary>
internal enum Resampling
{
    /// <summary>They stay as they are.</summary>
    None,

    /// <summary>With all their detail.</summary>
    FullBand,

    /// <summary>Without their finest stripes, which cannot be moved far.</summary>
    NarrowedBand,
}

/// <summary>
/// A correction that needs whole volumes, and so stands between the stream of scans and the mask. It learns what the
/// scans need while they pass. Whenever that changes its plan, the loader starts the run again.
/// </summary>
internal interface IVolumeCorrection
{
    /// <summary>What the scans need. It grows after a batch that calls for a stronger correction.</summary>
    Resampling Plan { get; }

    /// <summary>The bytes that it holds while the run streams.</summary>
    long Bytes { get; }

    /// <summary>Looks at the first batch on any worker, and says whether it needs to see the others.</summary>
    bool Begin(RunBatch first);

    /// <summary>An image of the first scans, as it lies once they are corrected.</summary>
    float[] Align(float[] image);

    /// <summary>From now on, writes each scan to the store: its magnitude, or its real and imaginary parts.</summary>
    /// <param name="store">Where.</param>
    /// <param name="first">The first batch.</param>
    /// <param name="coding">The coding of a phase image, if there is one.</param>
    void WriteTo(VoxelStore store, RunBatch first, PhaseCoding? coding);

    /// <summary>Takes one scan of a batch, on any worker.</summary>
    void Take(RunBatch batch, int index);

    /// <summary>Called when all scans of a batch are taken.</summary>
    void EndBatch(RunBatch batch);

    /// <summary>Takes the voxels that the corrected scans do not cover out of a mask.</summary>
    void Restrict(bool[] mask);
}
