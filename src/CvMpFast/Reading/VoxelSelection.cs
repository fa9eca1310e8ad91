using CvMpFast.Findings;
using CvMpFast.InputChecks;
using CvMpFast.Inputs;
using CvMpFast.Settings;
using CvMpFast.Voxels;

namespace CvMpFast.Reading;

/// <summary>Which voxels of a run are analysed, and which are stored.</summary>
internal sealed class VoxelSelection
{
    public VoxelSelection(RunImages images, float[] brightness, ResolvedSettings settings, FitLog log)
    {
        var (run, grid) = (images.Run, images.First.Grid);
        IsWanted = new bool[grid.Voxels];
        IsStored = IsWanted;
        if (run.Mask is { } mask)
        {
            float[] values = mask.FirstVolume();
            for (int voxel = 0; voxel < values.Length; voxel++)
            {
                IsWanted[voxel] = values[voxel] != 0 && !float.IsNaN(values[voxel]);
            }

            if (!IsWanted.Contains(true))
            {
                throw new InputException($"{mask.Name}: the mask is empty.");
            }

            MaskChecks.Warn(mask.Name, values, brightness, log);
            if (settings.FieldCorrection != FieldCorrection.Off)
            {
                int sliceAxis = VoxelLayout.Axes(grid, images.SliceAxis).Slice;
                IsStored = FieldVoxels.Around(IsWanted, AutomaticMask.Of(grid, brightness)?.IsInside, grid, sliceAxis);
            }
        }
        else if (settings.Given.Masking == Masking.Auto && AutomaticMask.Of(grid, brightness) is { } head)
        {
            IsStored = IsWanted = head.IsInside;
            int bright = IsWanted.AsSpan().Count(true) - head.DimVoxels;
            string dim = head.DimVoxels > 0 ? Invariant($", and {head.DimVoxels} of dimmer tissue") : "";
            log.Note(
                $"{run.First.Name}: the automatic mask keeps the {bright} of {grid.Voxels} voxels",
                $"that are brighter than {head.Threshold:G4}{dim}.");
        }
        else
        {
            Array.Fill(IsWanted, true);
            if (settings.Given.Masking == Masking.Auto)
            {
                log.Note(
                    $"{run.First.Name}: the image has no background,",
                    $"so the automatic mask keeps all {grid.Voxels} voxels.");
            }
        }
    }

    public bool[] IsWanted { get; }

    public bool[] IsStored { get; }
}
