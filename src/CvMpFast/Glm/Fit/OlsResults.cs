using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Glm;

/// <summary>
/// What ordinary least squares finds for one component of every voxel: the magnitude, or the phase. All but angles
/// are relative to the voxel's mean magnitude. The nuisance's coefficients are kept only if the fitted series is needed
/// later.
/// </summary>
internal sealed class OlsResults(VoxelStore store, DesignMatrix design, int lags, bool keepsNuisance)
{
    public int Lags { get; } = lags;

    /// <summary>The column of the first row of <see cref="Coefficients"/>.</summary>
    public int FirstKept { get; } = keepsNuisance ? 0 : design.FirstTask;

    /// <summary>Coefficients on the orthonormal basis Q.</summary>
    public StoreRows Coefficients { get; } = new(store, keepsNuisance ? design.Count : design.TaskCount);

    /// <summary>The residuals' autocorrelation at lags 1 and up.</summary>
    public StoreRows Correlations { get; } = new(store, lags);

    /// <summary>The fit without the task: β0, or γ0 in radians.</summary>
    public StoreRows Baseline { get; } = new(store, 1);

    /// <summary>The residuals' standard deviation.</summary>
    public StoreRows Noise { get; } = new(store, 1);

    /// <summary>
    /// For the magnitude of a polar fit: the mean of Re w over that of the fitted magnitude. Im w follows the phase in
    /// proportion to the former, which is near 0 in pure noise.
    /// </summary>
    public StoreRows Coherence { get; } = new(store, keepsNuisance ? 1 : 0);

    /// <summary>
    /// Likewise, the mean of (2 Re w)² with only its negative values. A scan whose phase is off by half a turn leaves
    /// no Im w, so this is noise of the phase that its residuals do not show.
    /// </summary>
    public StoreRows Reversal { get; } = new(store, keepsNuisance ? 1 : 0);

    /// <summary>Copies the task's coefficients, which are the last, for one vector of voxels.</summary>
    public void CopyTask<T>(int vector, LaneBuffer<T> target)
        where T : unmanaged, ILanes<T>
    {
        for (int j = 0; j < target.Length; j++)
        {
            target[j] = Coefficients.At<T>(design.FirstTask + j - FirstKept, vector);
        }
    }
}
