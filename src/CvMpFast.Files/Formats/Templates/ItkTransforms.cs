using System.Globalization;
using System.Numerics;
using System.Text;
using CvMpFast.Data;
using CvMpFast.Registration;

namespace CvMpFast.Files.Formats;

/// <summary>One transform of an ITK file. A field's parameters are its vectors.</summary>
internal sealed record ItkTransform(string Type, double[] Fixed, double[] Parameters, Vector3[]? Field = null);

/// <summary>
/// ITK's transforms, as ANTs and fMRIPrep write them. One that takes an image from A to B maps coordinates in B to
/// those in A. ITK's axes run to the left and the back, where NIfTI's run to the right and the front.
/// </summary>
internal static class ItkTransforms
{
    private static readonly AffineMap Flip = AffineMap.Scaling(-1, -1, 1);

    /// <summary>
    /// The map of a text or HDF5 file, in NIfTI's axes. Of several transforms, the last applies first.
    /// </summary>
    public static Warp Read(string path)
    {
        var all = path.EndsWith(".h5", StringComparison.OrdinalIgnoreCase) ? ItkHdf5.Read(path) : ReadText(path);
        var steps = all.FindAll(step => !step.Type.StartsWith("CompositeTransform", StringComparison.Ordinal));
        return steps.Count > 0
            ? steps.Select(step => ToWarp(path, step)).Reverse().Aggregate((first, next) => first.Then(next))
            : throw new InputException($"{path}: it holds no ITK transform.");
    }

    /// <summary>The text file for an affine map in NIfTI's axes.</summary>
    public static byte[] Text(AffineMap map)
    {
        var inItkAxes = Flip * map * Flip;
        var numbers = Enumerable.Range(0, 12).Select(i => i < 9 ? inItkAxes[i / 3, i % 3] : inItkAxes[i - 9, 3]);
        return Encoding.ASCII.GetBytes($"""
            #Insight Transform File V1.0
            #Transform 0
            Transform: AffineTransform_double_3_3
            Parameters: {string.Join(' ', numbers.Select(value => Invariant($"{value + 0:G10}")))}
            FixedParameters: 0 0 0

            """);
    }

    private static List<ItkTransform> ReadText(string path)
    {
        var transforms = new List<ItkTransform>();
        foreach (string line in TextFile.Read(path, new FitLog()).Split('\n'))
        {
            switch (line.Split(':', 2, StringSplitOptions.TrimEntries))
            {
                case ["Transform", var type]:
                    transforms.Add(new(type, [], []));
                    break;
                case ["Parameters", var numbers] when transforms.Count > 0:
                    transforms[^1] = transforms[^1] with { Parameters = Parse(numbers) };
                    break;
                case ["FixedParameters", var numbers] when transforms.Count > 0:
                    transforms[^1] = transforms[^1] with { Fixed = Parse(numbers) };
                    break;
            }
        }

        return transforms;

        double[] Parse(string numbers) => Array.ConvertAll(
            numbers.Split((char[]?)null, StringSplitOptions.RemoveEmptyEntries),
            word => double.TryParse(word, CultureInfo.InvariantCulture, out double value)
                ? value
                : throw new InputException($"{path}: '{word}' is not a number."));
    }

    private static Warp ToWarp(string path, ItkTransform step)
    {
        // p are the parameters, and f the fixed parameters.
        double[] p = step.Parameters;
        double[] f = step.Fixed;
        bool isFinite = p.Concat(f).All(double.IsFinite);
        return (step.Type.Split('_')[0], p.Length, f.Length) switch
        {
            ("AffineTransform" or "MatrixOffsetTransformBase", 12, 3 or 0) when isFinite =>
                AboutCentre(path, AffineMap.Of((i, j) => j < 3 ? p[(3 * i) + j] : p[9 + i]), f),
            ("Euler3DTransform", 6, 3 or 4) when isFinite => AboutCentre(path, Euler(p, f is [_, _, _, not 0]), f),
            ("TranslationTransform", 3, _) when isFinite =>
                AboutCentre(path, new Pose(p[0], p[1], p[2], 0, 0, 0).ToMap(), []),
            ("IdentityTransform", _, _) => Warp.Of(AffineMap.Identity),
            ("DisplacementFieldTransform", _, 18) when isFinite && step.Field?.Length == f[0] * f[1] * f[2] =>
                Displacements(path, f, step.Field),
            _ => throw new InputException($"{path}: its {step.Type} is damaged, or of a kind that cvmp does not read. "
                + "It reads affine and Euler transforms, and displacement fields in .h5 files."),
        };
    }

    /// <summary>ITK rotates about y, x and then z, unless the file asks for x, y and then z.</summary>
    private static AffineMap Euler(double[] p, bool isXFirst) => isXFirst
        ? new Pose(p[3], p[4], p[5], p[0], p[1], p[2]).ToMap()
        : new Pose(p[3], p[4], p[5], p[0], 0, p[2]).ToMap() * new Pose(0, 0, 0, 0, p[1], 0).ToMap();

    /// <summary>x ↦ A (x − c) + c + t, where the fixed parameters f start with c.</summary>
    private static Warp AboutCentre(string path, AffineMap map, double[] f)
    {
        var centre = f.Length >= 3 ? new Vector3((float)f[0], (float)f[1], (float)f[2]) : default;
        return Math.Abs(map.Determinant) > 0
            ? Warp.Of(Flip * AffineMap.Shift(centre) * map * AffineMap.Shift(-centre) * Flip)
            : throw new InputException($"{path}: its matrix has no inverse.");
    }

    /// <summary>The fixed parameters f are the grid's size, origin, spacing and matrix of directions.</summary>
    private static Warp Displacements(string path, double[] f, Vector3[] field)
    {
        foreach (ref var vector in field.AsSpan())
        {
            vector = float.IsFinite(vector.LengthSquared())
                ? vector * new Vector3(-1, -1, 1)
                : throw new InputException($"{path}: its displacements are not all numbers.");
        }

        var toSpace = AffineMap.Of((i, j) => j < 3 ? f[9 + (3 * i) + j] * f[6 + j] : f[3 + i]);
        return Warp.Of(Grid.Checked((long)f[0], (long)f[1], (long)f[2], path), Flip * toSpace, field);
    }
}
