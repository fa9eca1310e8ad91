using CvMpFast.Data;

namespace CvMpFast.Files.Formats;

internal static class VolumeFile
{
    /// <summary>Values that are not finite become 0.</summary>
    public static SpatialImage Read(string path) => Read(ImageFile.Open(path));

    public static SpatialImage Read(ImageFile file)
    {
        if (file.Scans != 1 || file.Format.IsComplex)
        {
            string has = file.Scans != 1 ? Invariant($"{file.Scans} volumes") : "complex values";
            throw new InputException($"{file.Name}: it has {has}, where one volume of real numbers is needed.");
        }

        var toSpace = file.Header.Space.ToScanner;
        if (!(Math.Abs(toSpace.Determinant) > 0))
        {
            throw new InputException($"{file.Name}: its affine flattens it, so it has no place. Mend its header.");
        }

        float[] values = file.FirstVolume();
        foreach (ref float value in values.AsSpan())
        {
            value = float.IsFinite(value) ? value : 0;
        }

        return new(file.Grid, values, toSpace);
    }
}
