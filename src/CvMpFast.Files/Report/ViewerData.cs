using System.IO.Compression;
using System.Text.Json.Nodes;
using CommunityToolkit.HighPerformance;
using CvMpFast.Files.Output;

namespace CvMpFast.Files.Report;

/// <summary>The volumes that report.js draws, as JSON that is safe inside a script element.</summary>
internal static class ViewerData
{
    /// <summary>Probabilities are stored in steps of 1/1000, rounded up, so that a threshold of three decimals gives the fit's own calls.</summary>
    private const double Steps = 1000;

    public static string Of(FileFit fit)
    {
        var (result, view) = (fit.Result, new ViewSpace(fit.Space));
        int[] allRanks = view.Sample(voxel => result.Mask.Mask.Ranks[voxel]), ranks = Array.FindAll(allRanks, rank => rank >= 0);
        float white = Overview.White(result);
        return new JsonObject
        {
            ["size"] = FitRecord.List([view.Size.X, view.Size.Y, view.Size.Z]),
            ["aspect"] = view.Aspect,
            ["sides"] = FitRecord.List([view.Sides.Left, view.Sides.Right]),
            ["captions"] = FitRecord.List(Enumerable.Range(0, view.Size.Z).Select(view.Caption)),
            ["colours"] = FitRecord.List(Colour.Kinds.Select(colour => new object[] { (int)colour.Red, (int)colour.Green, (int)colour.Blue })),
            ["anatomy"] = Pack(view.Sample(voxel => Colour.Grey(Overview.Anatomy(result, voxel) / white).Red)),
            ["mask"] = Pack(Array.ConvertAll(allRanks, rank => rank >= 0)),
            ["contrasts"] = FitRecord.List(result.Contrasts.Select(contrast => new JsonObject
            {
                ["slice"] = Overview.BestSlices(view, contrast, 1).First(),
                ["parts"] = FitRecord.List(contrast.Parts.Select(part => Part(part, ranks))),
            })),
        }.ToJsonString();
    }

    private static JsonObject Part(PartMaps part, int[] ranks)
    {
        float[] effects = part.Effect.Values, sizes = [.. effects.Where((_, rank) => part.ActiveCount == 0 || part.Active.Values[rank]).Select(Math.Abs).Order()];
        double limit = sizes[part.ActiveCount == 0 ? sizes.Length - 1 : (int)(0.98 * sizes.Length)] is > 0 and < float.MaxValue and var size ? size : 1;
        return new()
        {
            ["name"] = part.Part == "mag" ? "magnitude" : part.Part,
            ["unit"] = part.Part == "phase" ? "rad" : "signal units",
            ["threshold"] = part.Threshold,
            ["limit"] = limit,
            ["probability"] = Pack(Array.ConvertAll(ranks, rank => (ushort)Math.Ceiling(part.Probability.Values[rank] * Steps))),
            ["effect"] = Pack(Array.ConvertAll(ranks, rank => (sbyte)Math.Round(127 * Math.Clamp(effects[rank] / limit, -1, 1)))),
        };
    }

    private static string Pack<TValue>(TValue[] values)
        where TValue : unmanaged
    {
        using var packed = new MemoryStream();
        using (var deflate = new ZLibStream(packed, new ZLibCompressionOptions { CompressionLevel = 3 }, leaveOpen: true))
        {
            deflate.Write(values.AsSpan().AsBytes());
        }

        // The URL-safe alphabet, since JSON that is safe in a page would spend six characters on each '+'.
        return System.Buffers.Text.Base64Url.EncodeToString(packed.ToArray());
    }
}
