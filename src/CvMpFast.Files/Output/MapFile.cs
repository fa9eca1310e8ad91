using CvMpFast.Files.Formats;
using CvMpFast.Registration;

namespace CvMpFast.Files.Output;

/// <summary>A map of a result, with the name of its file. Any thread may write it.</summary>
internal abstract record MapFile(string Name, Intent Intent)
{
    /// <summary>Whether it is 0 outside some regions, so that interpolation would blur their edges.</summary>
    private bool IsThresholded { get; init; }

    public static string StatMap(string label, string part, string stat) =>
        $"contrast-{label}_part-{part}_stat-{stat}_statmap.nii.gz";

    public static string KindMap(string label) => $"contrast-{label}_dseg.nii.gz";

    public static string ConfirmedMap(string label) => $"contrast-{label}_desc-confirmed_dseg.nii.gz";

    public static MapFile Of<TValue>(string name, VoxelMap<TValue> map, Intent intent = Intent.Estimate)
        where TValue : unmanaged =>
        new Typed<TValue>(name, typeof(TValue) == typeof(float) ? intent : Intent.Label, map);

    public static MapFile Statistic(string label, string part, string stat, VoxelMap<float> map) =>
        Of(StatMap(label, part, stat), map, stat == "z" ? Intent.ZScore : Intent.Estimate);

    public static MapFile ConfirmedZ(string label, string part, VoxelMap<float> map) =>
        new Typed<float>(StatMap(label, $"{part}_desc-confirmed", "z"), Intent.ZScore, map) { IsThresholded = true };

    public static MapFile RegionNumbers(string label, VoxelMap<int> map) =>
        Of($"contrast-{label}_desc-clusters_dseg.nii.gz", map);

    public abstract OutputFile In(ImageSpace space);

    /// <summary>The file of this map in a template's space.</summary>
    public abstract OutputFile In(ImageSpace space, MapResampler resampler, string spaceName);

    private sealed record Typed<TValue>(string Name, Intent Intent, VoxelMap<TValue> Map) : MapFile(Name, Intent)
        where TValue : unmanaged
    {
        public override OutputFile In(ImageSpace space) =>
            new(Name, file => NiftiWriter.Write(file, Map, space, Intent));

        public override OutputFile In(ImageSpace space, MapResampler resampler, string spaceName) =>
            new($"space-{spaceName}_{Name}", file => NiftiWriter.Write(file, Moved(resampler), space, Intent));

        private VoxelMap<TValue> Moved(MapResampler resampler) => new(
            resampler.Mask,
            Map.Values is float[] values && !IsThresholded
                ? (TValue[])(object)resampler.Linear(values)
                : resampler.Picked(Map.Values));
    }
}
