using System.Runtime.CompilerServices;
using CvMpFast.Data;
using CvMpFast.Files.Formats;
using CvMpFast.Files.Subject;
using CvMpFast.Registration;

namespace CvMpFast.Files.Report;

/// <summary>An atlas region's mean change and its standard error, by indices into the result's lists.</summary>
internal delegate (double Mean, double Error) RegionMean(int contrast, int part, int region);

internal sealed record ReportAtlas(AtlasLabels Labels, AtlasFile File, RegionMean MeanOf);

/// <summary>
/// The result of a subject or of a group, in the one form that the table, the figure and the viewer are made from. The
/// first backdrop is on the maps' own grid.
/// </summary>
internal sealed record ReportMaps(VoxelMask Mask, ReportContrast[] Contrasts, Backdrop[] Backdrops)
{
    private static readonly ConditionalWeakTable<SubjectFit, Lazy<ReportMaps>> Made = [];

    public ReportAtlas? Atlas { get; init; }

    /// <summary>Makes what the figure is drawn on, which is in the last backdrop's space.</summary>
    public required Func<Backdrop> FigureBackdrop { get; init; }

    public required IReadOnlyList<double> Slices { get; init; }

    public double? RadiansPerPpb { get; init; }

    /// <summary>Whether a false discovery rate confirms, as it can in a group, so that regions have a q.</summary>
    public bool HasQ { get; init; }

    public ImageSpace Space => Backdrops[0].Space;

    public bool IsTested => Contrasts[0].Confirmed is not null;

    /// <summary>They are made once for each fit, by the first thread that asks.</summary>
    public static ReportMaps Of(SubjectFit fit) => Made.GetValue(fit, key => new(() => Make(key))).Value;

    /// <summary>The name of a voxel's label in the atlas, or "near" a neighbour's, or null.</summary>
    public string? RegionNameAt(int maskIndex)
    {
        if (Atlas is not var (labels, file, _))
        {
            return null;
        }

        return labels.ByMaskIndex[maskIndex] is not 0 and var label ? file.NameOf(label)
            : labels.Near(maskIndex, Math.Cbrt(Space.VoxelVolume)) is not 0 and var near ? $"near {file.NameOf(near)}"
            : null;
    }

    private static ReportMaps Make(SubjectFit fit)
    {
        var result = fit.Result;
        var mask = result.Mask.Mask;
        ReportContrast[] contrasts = [.. result.Contrasts.Select(maps => ReportContrast.Of(maps, result))];
        List<Backdrop> backdrops = [Backdrop.OnOwnGrid("scanner", fit.Space, mask, result.MeanImage)];

        // A T1 that the run does not match is no place for its maps. A template's coordinates are always given.
        var spaces = fit.Spaces.FindAll(space => space.Common.IsSound || space.Common == result.Spaces.InTemplate);
        backdrops.AddRange(spaces.Select(InSpace));
        return new(mask, contrasts, [.. backdrops])
        {
            FigureBackdrop = () => spaces is [.., var (_, last, _, _)]
                ? backdrops[^1].Finer(last.Template, last.IndicesOf)
                : backdrops[0],
            RadiansPerPpb = fit.RadiansPerPpb,
            Slices = result.Settings.Slices,
            Atlas = result.Labels is null ? null : new(result.Labels, fit.SpaceFiles.Atlas!, Mean),
        };

        Backdrop InSpace(OutputSpace output)
        {
            var (name, common, space, resampler) = output;
            var target = common.Target;
            return new(name, space, target.Values, mask, voxel => common.IndicesOf(target.CoordinateOf(voxel)), Where)
            {
                Resampler = resampler,
                ColumnName = common == result.Spaces.InTemplate ? "template" : "t1w",
            };

            double[] Where(int maskIndex) =>
                common.CoordinateOf(mask.Voxels[maskIndex]) is var point ? [point.X, point.Y, point.Z] : [];
        }

        // A complex slope's length has no error of this kind.
        (double Mean, double Error) Mean(int contrast, int part, int region)
        {
            var (key, change, _, unit) = contrasts[contrast].Parts[part];
            double error = key == "complex" ? double.NaN : result.LabelledCourses[region][part].Errors[contrast];
            double mean = result.Labels!.Regions[region].MaskIndices.Average(maskIndex => change.Values[maskIndex]);
            return (mean, unit == "%" ? 100 * error : error);
        }
    }
}
