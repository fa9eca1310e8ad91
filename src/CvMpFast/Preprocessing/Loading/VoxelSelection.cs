using CvMpFast.Data;

namespace CvMpFast.Preprocessing;

internal sealed record VoxelSelection(bool[] IsWanted, bool[] IsStored)
{
    /// <summary>The head in <paramref name="brightness"/>, or every voxel.</summary>
    public static VoxelSelection Automatic(string name, Grid grid, float[] brightness, Masking masking, FitLog log)
    {
        if (masking != Masking.None && AutomaticMask.Of(grid, brightness) is { } head)
        {
            int bright = head.IsInside.AsSpan().Count(true) - head.DimVoxels;
            log.Add(Diagnostic.AutomaticMaskMade(name, bright, head.DimVoxels, grid.Voxels, head.Threshold));
            return new(head.IsInside, head.IsInside);
        }

        log.Add(masking != Masking.None ? Diagnostic.NoBackground(name, grid.Voxels) : null);
        bool[] all = [.. Enumerable.Repeat(true, grid.Voxels)];
        return new(all, all);
    }

    /// <summary>The user's mask. <paramref name="move"/> takes one that is the run's own onto the first run.</summary>
    public static VoxelSelection Given(ImageSeries mask, float[] brightness, Func<float[], float[]>? move, FitLog log)
    {
        float[] values = mask.FirstVolume();
        bool[] isWanted = Array.ConvertAll(values, value => value != 0 && !float.IsNaN(value));
        if (move is not null)
        {
            isWanted = Array.ConvertAll(move(Array.ConvertAll(isWanted, isIn => isIn ? 1f : 0)), share => share > 0.5f);
        }

        if (!isWanted.Contains(true))
        {
            throw new InputException($"{mask.Name}: the mask is empty.");
        }

        log.Add(MaskChecks.Of(mask.Name, values, brightness));
        return new(isWanted, isWanted);
    }
}
