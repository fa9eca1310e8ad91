using CvMpFast.Data;

namespace CvMpFast.Files.Formats;

internal static class VolumeFile
{
    /// <summary>Values that are not finite become 0.</summary>
    public static SpatialImage Read(string path) => Read(ImageFile.Open(path));

    public static void Check(ImageFile file)
    {
        if (file.Scans != 1 || file.Format.IsComplex)
        {
            string has = file.Scans != 1 ? Invariant($"{file.Scans} volumes") : "complex values";
            throw new InputException($"{file.Name}: it has {has}, where one volume of real numbers is needed.");
        }

        file.VoxelSize?.Check(file.Name);
        if (!(Math.Abs(file.Header.Space.ToScanner.Determinant) > 0))
        {
            throw new InputException($"{file.Name}: its affine flattens it, so it has no place. Mend its header.");
        }
    }

    public static SpatialImage Read(ImageFile file)
    {
        Check(file);
        float[] values = file.FirstVolume();
        foreach (ref float value in values.AsSpan())
        {
            value = float.IsFinite(value) ? value : 0;
        }

        return new(file.Grid, values, file.Header.Space.ToScanner);
    }
}
