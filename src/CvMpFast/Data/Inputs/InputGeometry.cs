namespace CvMpFast.Data;

/// <summary>Settles a fit's one geometry from what its inputs say, and refuses inputs that cannot share it.</summary>
internal static class InputGeometry
{
    /// <summary>Most series are axial, and most headers say nothing.</summary>
    private const int UsualSliceAxis = 2;

    public static FitGeometry Of(IReadOnlyList<Run> inputs, FitSettings settings)
    {
        var first = inputs[0].First;
        if (inputs.FirstOrDefault(other => other.First.Grid != first.Grid)?.First is { } different)
        {
            throw new InputException(
                $"{different.Name} is {different.Grid}, but {first.Name} is {first.Grid}. "
                + $"{(settings.EchoTimes.Count > 1 ? "Echoes and runs" : "Runs")} need the same grid.");
        }

        var size = inputs.Select(input => input.VoxelSize ?? input.First.VoxelSize).FirstOrDefault(s => s is not null);
        size?.Check(first.Name);
        return new(first.Grid, size, (int?)settings.SliceAxis ?? SliceAxis(inputs))
        {
            KnownFieldDirection = inputs[0].FieldDirection,
        };
    }

    /// <summary>An image that names the axis speaks for those that do not.</summary>
    private static int SliceAxis(IReadOnlyList<Run> inputs)
    {
        var images = inputs.Select(input => input.First.SliceAxis is null ? input.Second ?? input.First : input.First);
        ImageSeries[] naming = [.. images.Where(image => image.SliceAxis is not null)];
        if (Array.Find(naming, image => image.SliceAxis != naming[0].SliceAxis) is { } other)
        {
            throw new InputException(
                $"{other.Name} has its slices along {Letter(other)}, but {naming[0].Name} along {Letter(naming[0])}. "
                + "Say which axis is right with --slice-axis.");
        }

        return naming.FirstOrDefault()?.SliceAxis ?? UsualSliceAxis;

        static char Letter(ImageSeries image) => "ijk"[image.SliceAxis!.Value];
    }
}
