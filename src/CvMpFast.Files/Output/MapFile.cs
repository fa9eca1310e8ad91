using CvMpFast.Files.Formats;
using CvMpFast.Registration;

namespace CvMpFast.Files.Output;

/// <summary>A map of a result, with the name of its file. Any thread may write it.</summary>
internal sealed record MapFile(string Name, Action<Stream, ImageSpace, MapResampler?> Write)
{
    /// <summary>For a map of labels: their names, from 1.</summary>
    public string[]? Labels { get; init; }

    public static string StatMap(string label, string part, string stat) =>
        $"contrast-{label}_part-{part}_stat-{stat}_statmap.nii.gz";

    public static string KindMap(string label) => $"contrast-{label}_dseg.nii.gz";

    public static string ConfirmedMap(string label) => $"contrast-{label}_desc-confirmed_dseg.nii.gz";

    /// <summary>
    /// A map that <paramref name="isThresholded"/> is 0 outside some regions. Like a map of labels it is never
    /// interpolated, which would blur their edges.
    /// </summary>
    public static MapFile Of<TValue>(
        string name, VoxelMap<TValue> map, Intent intent = Intent.Estimate, bool isThresholded = false)
        where TValue : unmanaged
    {
        intent = typeof(TValue) == typeof(float) ? intent : Intent.Label;
        return new(name, (file, space, resampler) =>
            NiftiWriter.Write(file, resampler is null ? map : Resampled(resampler), space, intent));

        VoxelMap<TValue> Resampled(MapResampler resampler) => map.Values is float[] values && !isThresholded
            ? new(resampler.Mask, (TValue[])(object)resampler.Linear(values))
            : new(resampler.Mask, resampler.Picked(map.Values));
    }

    public static MapFile Statistic(string label, string part, string stat, VoxelMap<float> map) =>
        Of(StatMap(label, part, stat), map, stat == "z" ? Intent.ZScore : Intent.Estimate);

    public static MapFile ConfirmedZ(string label, string part, VoxelMap<float> map) =>
        Of(StatMap(label, $"{part}_desc-confirmed", "z"), map, Intent.ZScore, isThresholded: true);

    public static MapFile Kinds(string name, VoxelMap<byte> map, params string[] parts) =>
        Of(name, map) with { Labels = parts };

    public static MapFile RegionNumbers(string label, VoxelMap<int> map) =>
        Of($"contrast-{label}_desc-clusters_dseg.nii.gz", map) with
        {
            Labels = [.. Enumerable.Range(1, map.Values.Max()).Select(number => Invariant($"region {number}"))],
        };

    /// <summary>The table that BIDS asks for beside a map of labels.</summary>
    public OutputFile[] Table(string prefix = "") => Labels is null ? [] :
    [
        new(prefix + Name.Replace(".nii.gz", ".tsv", StringComparison.Ordinal), () =>
        {
            var table = new TsvWriter(["index", "name"]);
            Labels.Prepend("background").Index().ToList().ForEach(label => table.Add(label.Index, label.Item));
            return table.ToBytes();
        }),
    ];

    /// <summary>Its file on its own grid.</summary>
    public OutputFile In(ImageSpace space) => new(Name, file => Write(file, space, null));
}
