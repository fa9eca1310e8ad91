using System.IO.Compression;
using System.Runtime.InteropServices;
using System.Text.Json.Nodes;
using CvMpFast.Files.Drawing;
using CvMpFast.Files.Fits;
using CvMpFast.Files.Metadata;

namespace CvMpFast.Files.Report;

/// <summary>What the viewer draws: compressed volumes, and JSON that describes them. volumes.js reads both.</summary>
internal sealed class ViewerData
{
    // Maps are stored as whole numbers of these steps, which are as fine as the viewer prints them.
    private const double ProbabilitySteps = 1000, ZStep = 0.1, StepsToTheEffectLimit = 1000;

    /// <summary>The colour scale ends at this quantile of the active effects, so a few cannot dim the rest.</summary>
    private const double LimitQuantile = 0.95;

    // One map's bytes before and after compression. They are reused, to keep the fit's peak of memory down.
    private readonly byte[] _steps, _packed;

    public ViewerData(PlacedFit fit)
    {
        _steps = new byte[2 * fit.Result.Mask.Values.Length];
        _packed = new byte[MostPacked(Math.Max(_steps.Length, fit.Result.Grid.Voxels))];
        var result = fit.Result;
        var anatomy = new Anatomy(fit.Result);
        var view = new ViewSpace(fit.Space, anatomy.Head);
        var affine = fit.Space.Affine.Select(entry => (object)(entry * fit.Space.MillimetresPerUnit));
        Description = new JsonObject
        {
            ["grid"] = Json.List([result.Grid.X, result.Grid.Y, result.Grid.Z]),
            ["affine"] = Json.List(affine.Chunk(4)),
            ["origin"] = view.Origin,
            ["axes"] = Json.List(Enumerable.Range(0, 3).Select(axis => ShownAxis(view, axis))),
            ["kinds"] = Json.List(Words.Kinds(result).Zip(Colour.Kinds, Kind)),
            ["anatomy"] = Pack(anatomy.Greys),
            ["mask"] = Pack(MemoryMarshal.AsBytes(result.Mask.ToArray().AsSpan())),
            ["baseline"] = Map(result.Runs[0].Baseline.Values, finestStep: 0),
            ["contrasts"] = Json.List(result.Contrasts.Select(contrast => Contrast(fit, contrast))),
        }.ToJsonString();
    }

    /// <summary>It names each volume by its place in <see cref="Volumes"/>, and is safe inside a script.</summary>
    public string Description { get; }

    public List<byte[]> Volumes { get; } = [];

    private static JsonObject ShownAxis(ViewSpace view, int axis) => new()
    {
        ["size"] = view.Size[axis],
        ["step"] = view.Steps[axis],
        ["length"] = view.Lengths[axis],
        ["stored"] = view.GridAxes[axis],
        ["world"] = view.WorldAxes[axis],
        ["letters"] = Json.List([view.Letters(axis).Low, view.Letters(axis).High]),
    };

    private static JsonObject Kind(string name, Colour colour) => new()
    {
        ["name"] = name,
        ["colour"] = Json.List([(int)colour.Red, (int)colour.Green, (int)colour.Blue]),
    };

    private JsonObject Contrast(PlacedFit fit, ContrastMaps contrast) => new()
    {
        ["start"] = Start(fit, contrast),
        ["kinds"] = Pack(contrast.Kinds.Values),
        ["confirmed"] = contrast.Confirmed is { } confirmed ? Pack(confirmed.Values) : null,
        ["parts"] = Json.List(contrast.Parts.Select((part, index) => Part(contrast, part, index))),
    };

    /// <summary>The crosshair starts at the first finding's peak, or else in the middle of the mask.</summary>
    private static int Start(PlacedFit fit, ContrastMaps contrast)
    {
        var (x, y, z, size) = contrast.Kinds.Mask.Bounds;
        return new ContrastSummary(contrast).Leading is [var first, ..]
            ? first.Peak
            : fit.Result.Grid.IndexOf(x + (size.X / 2), y + (size.Y / 2), z + (size.Z / 2));
    }

    private JsonObject Part(ContrastMaps contrast, PartMaps part, int index)
    {
        double limit = EffectLimit(part);
        return new()
        {
            ["name"] = Words.Part(part),
            ["noun"] = part.Part == "complex" ? "complex signal" : Words.Part(part),
            ["unit"] = part.Part == "phase" ? "rad" : "signal units",
            ["bit"] = 1 << index,
            ["hasSign"] = ContrastSummary.HasSign(contrast),
            ["threshold"] = part.Threshold,
            ["limit"] = limit,

            // Rounded up, so that a threshold of three decimals makes the calls that the fit would make with it.
            ["probability"] = Steps(part.Probability.Values, ProbabilitySteps, roundsUp: true),
            ["effect"] = Map(part.Effect.Values, limit / StepsToTheEffectLimit),
            ["z"] = part.Z is null ? null : Map(part.Z.Values, ZStep),
        };
    }

    private static double EffectLimit(PartMaps part)
    {
        var sizes = new List<float>(part.ActiveCount);
        for (int rank = 0; rank < part.Effect.Values.Length; rank++)
        {
            if (part.Active.Values[rank] && float.IsFinite(part.Effect.Values[rank]))
            {
                sizes.Add(Math.Abs(part.Effect.Values[rank]));
            }
        }

        double limit = sizes.Count == 0
            ? Largest(part.Effect.Values)
            : Numbers.Select<float>(sizes.ToArray(), (int)(LimitQuantile * sizes.Count));
        return limit > 0 ? limit : 1;
    }

    private static float Largest(float[] values)
    {
        float largest = 0;
        foreach (float value in values)
        {
            largest = Math.Abs(value) > largest && float.IsFinite(value) ? Math.Abs(value) : largest;
        }

        return largest;
    }

    /// <summary>A map in the finest step that lets its largest value fit in 16 bits.</summary>
    private JsonObject Map(float[] values, double finestStep)
    {
        double step = Math.Max(finestStep, (double)Largest(values) / short.MaxValue);
        return Steps(values, step > 0 ? 1 / step : 1, roundsUp: false);
    }

    /// <summary>
    /// All the low bytes come first and then all the high ones, and the sign is the last bit. Most values are small, so
    /// the high bytes are mostly 0, and compress quickly and well.
    /// </summary>
    private JsonObject Steps(float[] values, double stepsPerUnit, bool roundsUp)
    {
        for (int rank = 0; rank < values.Length; rank++)
        {
            double exact = values[rank] * stepsPerUnit;
            double whole = roundsUp ? Math.Ceiling(exact) : Math.Round(exact);
            int steps = Math.Clamp((int)whole, short.MinValue, short.MaxValue);
            int code = (steps << 1) ^ (steps >> 31);
            _steps[rank] = (byte)code;
            _steps[values.Length + rank] = (byte)(code >> 8);
        }

        return new() { ["step"] = 1 / stepsPerUnit, ["volume"] = Pack(_steps) };
    }

    /// <summary>The quickest deflate spends up to 9 bits on a byte that it cannot shorten.</summary>
    private static int MostPacked(int bytes) => bytes + (bytes / 4) + 1024;

    /// <summary>Adds a volume, and returns its place.</summary>
    private int Pack(ReadOnlySpan<byte> bytes)
    {
        using var packed = new MemoryStream(_packed);
        using (var zlib = new ZLibStream(packed, CompressionLevel.Fastest, leaveOpen: true))
        {
            zlib.Write(bytes);
        }

        Volumes.Add(_packed[..(int)packed.Position]);
        return Volumes.Count - 1;
    }
}
