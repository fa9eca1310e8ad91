using System.Globalization;
using System.Numerics;
using System.Text;
using CvMpFast.Data;
using CvMpFast.Registration;

namespace CvMpFast.Files.Formats;

/// <summary>One transform of an ITK file. A field's parameters are its vectors.</summary>
internal sealed record ItkTransform(string Type, double[] Fixed, double[] Parameters, Vector3[]? Field = null);

/// <summary>
/// ITK's transforms, as ANTs and fMRIPrep write them. One that takes an image from A to B maps the places of B to those
/// of A. ITK's axes run to the left and the back, where NIfTI's run to the right and the front.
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
        var steps = all.FindAll(one => !one.Type.StartsWith("CompositeTransform", StringComparison.Ordinal));
        return steps.Count > 0
            ? steps.Select(step => ToWarp(path, step)).Reverse().Aggregate((first, next) => first.Then(next))
            : throw new InputException($"{path}: it holds no ITK transform.");
    }

    /// <summary>The text file for an affine map in NIfTI's axes.</summary>
    public static byte[] Text(AffineMap map)
    {
        var own = Flip * map * Flip;
        var numbers = Enumerable.Range(0, 12).Select(i => i < 9 ? own[i / 3, i % 3] : own[i - 9, 3]);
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
        double[] p = step.Parameters, held = step.Fixed;
        bool isWhole = p.Concat(held).All(double.IsFinite);
        return (step.Type.Split('_')[0], p.Length, held.Length) switch
        {
            ("AffineTransform" or "MatrixOffsetTransformBase", 12, 3 or 0) when isWhole =>
                AboutCentre(path, AffineMap.Of((i, j) => j < 3 ? p[(3 * i) + j] : p[9 + i]), held),
            ("Euler3DTransform", 6, 3 or 4) when isWhole => AboutCentre(path, Euler(p, held is [_, _, _, not 0]), held),
            ("TranslationTransform", 3, _) when isWhole =>
                AboutCentre(path, new Pose(p[0], p[1], p[2], 0, 0, 0).ToMap(), []),
            ("IdentityTransform", _, _) => Warp.Of(AffineMap.Identity),
            ("DisplacementFieldTransform", _, 18) when isWhole && step.Field?.Length == held[0] * held[1] * held[2] =>
                Displacements(path, held, step.Field),
            _ => throw new InputException($"{path}: its {step.Type} is damaged, or of a kind that cvmp does not read. "
                + "It reads affine and Euler transforms, and displacement fields in .h5 files."),
        };
    }

    /// <summary>ITK rotates about y, x and then z, unless the file asks for x, y and then z.</summary>
    private static AffineMap Euler(double[] p, bool isXFirst) => isXFirst
        ? new Pose(p[3], p[4], p[5], p[0], p[1], p[2]).ToMap()
        : new Pose(p[3], p[4], p[5], p[0], 0, p[2]).ToMap() * new Pose(0, 0, 0, 0, p[1], 0).ToMap();

    /// <summary>x ↦ A (x − c) + c + t.</summary>
    private static Warp AboutCentre(string path, AffineMap map, double[] held)
    {
        var centre = held.Length >= 3 ? new Vector3((float)held[0], (float)held[1], (float)held[2]) : default;
        return Math.Abs(map.Determinant) > 0
            ? Warp.Of(Flip * AffineMap.Shift(centre) * map * AffineMap.Shift(-centre) * Flip)
            : throw new InputException($"{path}: its matrix has no inverse.");
    }

    /// <summary>The fixed parameters are the grid's size, origin, spacing and matrix of directions.</summary>
    private static Warp Displacements(string path, double[] held, Vector3[] field)
    {
        foreach (ref var vector in field.AsSpan())
        {
            vector = float.IsFinite(vector.LengthSquared())
                ? vector * new Vector3(-1, -1, 1)
                : throw new InputException($"{path}: its displacements are not all numbers.");
        }

        var toSpace = AffineMap.Of((i, j) => j < 3 ? held[9 + (3 * i) + j] * held[6 + j] : held[3 + i]);
        return Warp.Of(Grid.Checked((long)held[0], (long)held[1], (long)held[2], path), Flip * toSpace, field);
    }
}
