using CvMpFast.Runtime;

namespace CvMpFast.Posterior;

/// <summary>What each of the paper's chains starts from: its memory, its voxels, the design and its stream.</summary>
internal readonly record struct ChainInputs<T>(
    Arena Arena, PaperParcel<T> Parcel, PaperDesign Design, LaneRandom<T> Random)
    where T : unmanaged, ILanes<T>;
