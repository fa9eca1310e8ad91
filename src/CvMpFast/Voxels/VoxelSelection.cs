using CvMpFast.Settings;

namespace CvMpFast.Voxels;

/// <summary>Which voxels of a run are analysed, and which are stored.</summary>
internal sealed class VoxelSelection
{
    /// <summary>
    /// A slice of a given mask is topped up to about this many voxels from the head around it. A small region of
    /// interest cannot tell its own activation from a change of the field.
    /// </summary>
    private const int FieldVoxels = 400;

    public VoxelSelection(Run run, float[] brightness, ResolvedSettings settings, FitLog log)
    {
        var grid = run.First.Grid;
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
                IsStored = WithFieldVoxels(grid, run.First.SliceAxis, brightness);
            }
        }
        else if (settings.Given.Masking == Masking.Auto && AutomaticMask.Threshold(grid, brightness) is { } threshold)
        {
            for (int voxel = 0; voxel < IsWanted.Length; voxel++)
            {
                IsWanted[voxel] = brightness[voxel] > threshold;
            }

            log.Note($"{run.First.Name}: the automatic mask keeps the {IsWanted.AsSpan().Count(true)} of {grid.Voxels} voxels that are brighter than {threshold:G4}.");
        }
        else
        {
            Array.Fill(IsWanted, true);
            if (settings.Given.Masking == Masking.Auto)
            {
                log.Note($"{run.First.Name}: the image has no background, so the automatic mask keeps all {grid.Voxels} voxels.");
            }
        }
    }

    public bool[] IsWanted { get; }

    public bool[] IsStored { get; }

    private bool[] WithFieldVoxels(Grid grid, int sliceAxis, float[] brightness)
    {
        float threshold = AutomaticMask.Threshold(grid, brightness) ?? 0;
        int stride = grid.Stride(sliceAxis), slices = grid[sliceAxis];
        long[] wanted = new long[slices], around = new long[slices], owed = new long[slices];
        for (int voxel = 0; voxel < IsWanted.Length; voxel++)
        {
            wanted[voxel / stride % slices] += IsWanted[voxel] ? 1 : 0;
            around[voxel / stride % slices] += !IsWanted[voxel] && brightness[voxel] > threshold ? 1 : 0;
        }

        bool[] isStored = [.. IsWanted];
        for (int voxel = 0; voxel < IsWanted.Length; voxel++)
        {
            int slice = voxel / stride % slices;
            if (wanted[slice] is > 0 and < FieldVoxels && !IsWanted[voxel] && brightness[voxel] > threshold && (owed[slice] += FieldVoxels - wanted[slice]) >= around[slice])
            {
                owed[slice] -= around[slice];
                isStored[voxel] = true;
            }
        }

        return isStored;
    }
}
