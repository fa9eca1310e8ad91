using CvMpFast.Voxels;

namespace CvMpFast.Evidence;

/// <summary>What least squares finds for one component of every voxel: the magnitude, or the phase. Values are relative to the voxel's level.</summary>
internal sealed class FirstFit
{
    /// <param name="store">Whose slots these are.</param>
    /// <param name="design">The component's design.</param>
    /// <param name="keepsNuisance">Whether the fitted series is needed later, or only the task's coefficients.</param>
    public FirstFit(VoxelStore store, LaneDesign design, bool keepsNuisance)
    {
        Design = design;
        FirstKept = keepsNuisance ? 0 : design.Matrix.FirstTask;
        Coefficients = new(store, design.Columns - FirstKept);
        Correlations = new(store, design.NoiseOrder);
    }

    public LaneDesign Design { get; }

    /// <summary>The column of the first row of <see cref="Coefficients"/>.</summary>
    public int FirstKept { get; }

    /// <summary>Coefficients on the orthonormal basis Q.</summary>
    public SlotRows Coefficients { get; }

    /// <summary>The residuals' autocorrelation at lags 1 and up.</summary>
    public SlotRows Correlations { get; }
}
