using CvMpFast.Data;

namespace CvMpFast.Glm;

/// <summary>
/// What ordinary least squares finds for one component of every voxel: the magnitude, or the phase. All but angles
/// are relative to the voxel's level.
/// </summary>
internal sealed class FirstFit
{
    /// <param name="store">Whose slots these are.</param>
    /// <param name="design">The component's design.</param>
    /// <param name="lags">How many lags of the residuals' autocorrelation are kept.</param>
    /// <param name="keepsNuisance">Whether the fitted series is needed later, or only the task's coefficients.</param>
    public FirstFit(VoxelStore store, DesignMatrix design, int lags, bool keepsNuisance)
    {
        Lags = lags;
        FirstKept = keepsNuisance ? 0 : design.FirstTask;
        Coefficients = new(store, design.Count - FirstKept);
        Correlations = new(store, lags);
        Baseline = new(store, 1);
        Noise = new(store, 1);
        Coherence = new(store, keepsNuisance ? 1 : 0);
        Reversal = new(store, keepsNuisance ? 1 : 0);
    }

    public int Lags { get; }

    /// <summary>The column of the first row of <see cref="Coefficients"/>.</summary>
    public int FirstKept { get; }

    /// <summary>Coefficients on the orthonormal basis Q.</summary>
    public StoreRows Coefficients { get; }

    /// <summary>The residuals' autocorrelation at lags 1 and up.</summary>
    public StoreRows Correlations { get; }

    /// <summary>The fit without the task: β0, or γ0 in radians.</summary>
    public StoreRows Baseline { get; }

    /// <summary>The residuals' standard deviation.</summary>
    public StoreRows Noise { get; }

    /// <summary>
    /// For the magnitude of a polar fit: the mean of Re w over that of the fitted magnitude. Im w follows the phase in
    /// proportion to the former, which is near 0 in pure noise.
    /// </summary>
    public StoreRows Coherence { get; }

    /// <summary>
    /// Likewise, the mean of (2 Re w)² with only its negative values. A scan whose phase is off by half a turn leaves
    /// no Im w, so this is noise of the phase that its residuals do not show.
    /// </summary>
    public StoreRows Reversal { get; }
}
