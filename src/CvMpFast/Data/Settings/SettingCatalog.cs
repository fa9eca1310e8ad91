namespace CvMpFast.Data;

/// <summary>The name, help and allowed values of each setting. Every front end is built from this list.</summary>
internal static class SettingCatalog
{
    public const int MostSweeps = 10_000_000;
    public const int HighestNoiseOrder = 12;

    public static IReadOnlyList<Setting<FitSettings>> All { get; } =
        [.. DesignSettings.All, .. DataSettings.All, .. PosteriorSettings.All];

    public static Setting<FitSettings> Named(string name) =>
        All.FirstOrDefault(setting => setting.Name == name)
        ?? throw new InputException($"There is no option '{name}'.{ForeignNames.Hint(name)}");

    public static string Word(FitSettings settings, string name) => Named(name).Read(settings) as string ?? "";
}
