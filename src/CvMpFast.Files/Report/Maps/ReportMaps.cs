using System.Runtime.CompilerServices;
using CvMpFast.Data;
using CvMpFast.Files.Formats;
using CvMpFast.Files.Subject;

namespace CvMpFast.Files.Report;

/// <summary>
/// The result of a subject or of a group, in the one form that the table, the figure and the viewer are made from.
/// </summary>
/// <param name="Mask">The analysed voxels.</param>
/// <param name="Contrasts">Their maps.</param>
/// <param name="Backdrops">What they can be shown on. The first is on their own grid.</param>
internal sealed record ReportMaps(VoxelMask Mask, ReportContrast[] Contrasts, Backdrop[] Backdrops)
{
    private static readonly ConditionalWeakTable<SubjectFit, Lazy<ReportMaps>> Made = [];

    public ReportAtlas? Atlas { get; init; }

    public ImageSpace Space => Backdrops[0].Space;

    public bool IsTested => Contrasts[0].Confirmed is not null;

    /// <summary>A fit's are made once, by the first of the threads that ask.</summary>
    public static ReportMaps Of(SubjectFit fit) => Made.GetValue(fit, key => new(() => Make(key))).Value;

    private static ReportMaps Make(SubjectFit fit)
    {
        var result = fit.Result;
        var mask = result.Mask.Mask;
        ReportContrast[] contrasts = [.. result.Contrasts.Select(maps => ReportContrast.Of(maps, result))];
        List<Backdrop> backdrops = [Backdrop.OnOwnGrid("scanner", fit.Space, mask, result.MeanImage)];
        if (result.CommonSpace is { } common)
        {
            var (resampler, space) = fit.InTemplate!.Value;
            string name = fit.SpaceFiles.Template!.Space;
            backdrops.Add(new(name, space, common.Target.Values, resampler.Nearest, maskIndex =>
            {
                var place = common.CoordinateOf(mask.Voxels[maskIndex]);
                return [place.X, place.Y, place.Z];
            }));
        }

        return new(mask, contrasts, [.. backdrops])
        {
            Atlas = result.Labels is null ? null : new(result.Labels, fit.SpaceFiles.Atlas!)
            {
                MeanOf = key => Mean(result, contrasts[key.Contrast].Parts[key.Part], key),
            },
        };
    }

    /// <summary>A complex slope's length has no error of this kind.</summary>
    private static (double Mean, double Error) Mean(FitResult result, ReportPart part, RegionKey key)
    {
        double error = part.Key == "complex" ? double.NaN : result.LabelErrors[key.Region][key.Part][key.Contrast];
        double mean = result.Labels!.Regions[key.Region].MaskIndices.Average(maskIndex => part.Change.Values[maskIndex]);
        return (mean, part.Unit == "%" ? 100 * error : error);
    }
}
