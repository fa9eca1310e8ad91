using CvMpFast.Data;

namespace CvMpFast.Preprocessing;

/// <summary>Which voxels of a run are analysed, and which are stored.</summary>
internal sealed class VoxelSelection
{
    /// <param name="run">The run.</param>
    /// <param name="geometry">The fit's geometry.</param>
    /// <param name="brightness">The run's first scans, as they lie on the first run.</param>
    /// <param name="mover">What moves the run's mask there too, if it is the run's own.</param>
    /// <param name="settings">The fit's settings.</param>
    public VoxelSelection(
        Run run, FitGeometry geometry, float[] brightness, IVolumeCorrection? mover, ResolvedSettings settings)
    {
        var log = new FitLog();
        var grid = geometry.Grid;
        IsWanted = new bool[grid.Voxels];
        IsStored = IsWanted;
        if (run.Mask is { } mask)
        {
            float[] values = mask.FirstVolume();
            for (int voxel = 0; voxel < values.Length; voxel++)
            {
                IsWanted[voxel] = values[voxel] != 0 && !float.IsNaN(values[voxel]);
            }

            if (mover is not null)
            {
                float[] moved = mover.Align(Array.ConvertAll(IsWanted, isIn => isIn ? 1f : 0));
                IsStored = IsWanted = Array.ConvertAll(moved, share => share > 0.5f);
            }

            if (!IsWanted.Contains(true))
            {
                throw new InputException($"{mask.Name}: the mask is empty.");
            }

            log.Add(MaskChecks.Of(mask.Name, values, brightness));
            if (settings.FieldCorrection != FieldCorrection.Off)
            {
                bool[]? isHead = AutomaticMask.Of(grid, brightness)?.IsInside;
                IsStored = FieldVoxels.Around(IsWanted, isHead, grid, geometry.SliceAxis);
            }
        }
        else if (settings.Given.Masking == Masking.Auto && AutomaticMask.Of(grid, brightness) is { } head)
        {
            IsStored = IsWanted = head.IsInside;
            int bright = IsWanted.AsSpan().Count(true) - head.DimVoxels;
            log.Add(Diagnostic.AutomaticMaskMade(run.First.Name, bright, head.DimVoxels, grid.Voxels, head.Threshold));
        }
        else
        {
            Array.Fill(IsWanted, true);
            if (settings.Given.Masking == Masking.Auto)
            {
                log.Add(Diagnostic.NoBackground(run.First.Name, grid.Voxels));
            }
        }

        Diagnostics = log.Diagnostics;
    }

    /// <summary>What the mask showed.</summary>
    public IReadOnlyList<Diagnostic> Diagnostics { get; }

    public bool[] IsWanted { get; }

    public bool[] IsStored { get; }
}
