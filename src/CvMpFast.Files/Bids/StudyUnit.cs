using System.Globalization;
using System.Text;
using CvMpFast.Data;
using CvMpFast.Files.Formats;
using CvMpFast.Files.Output;
using CvMpFast.Files.Subject;

namespace CvMpFast.Files.Bids;

/// <summary>
/// One fit of a study: the runs of one subject and task that share every other entity, such as session, and echo unless
/// the echoes are combined. Those entities are its name, which starts the names of its files.
/// </summary>
internal sealed record StudyUnit(string Name, List<BidsName> Images)
{
    public string Subject => Images[0]["sub"]!;

    public string Task => Images[0]["task"] ?? "";

    public string Folder => Images[0].Folder;

    /// <summary>BIDS lets a resting-state task go without events, and there is then nothing to fit.</summary>
    public bool IsRest => Task.StartsWith("rest", StringComparison.OrdinalIgnoreCase)
        && Images.All(image => image.Events is not { } events || Table.Read(events, new FitLog()).Rows.Count < 2);

    /// <summary>The images of each run, in the order of the runs' numbers.</summary>
    public List<List<BidsName>> Runs => BidsName.ByIndex(Images, "run");

    /// <summary>The runs' own numbers, or null unless each has one.</summary>
    public int[]? RunNumbers
    {
        get
        {
            int[] numbers = [.. Runs.Select(run =>
                int.TryParse(run[0]["run"], NumberStyles.None, CultureInfo.InvariantCulture, out int n) ? n : -1)];
            return numbers.Contains(-1) ? null : numbers;
        }
    }

    public static List<StudyUnit> Group(List<BidsName> images, bool combinesEchoes)
    {
        string[] within = combinesEchoes ? ["part", "run", "echo"] : ["part", "run"];
        return [.. images.GroupBy(image => image.Without(within)).Select(unit => new StudyUnit(unit.Key, [.. unit]))];
    }

    /// <summary>
    /// Tells a finished fit from one whose files or settings have changed. Images count by size and time, and text by
    /// content.
    /// </summary>
    public static string Fingerprint(FitInputs inputs, bool withReport)
    {
        var (runs, settings, space, _) = inputs;
        var decisive = settings with { Threads = null, Pin = default, Template = null, Atlas = null };
        string chosen = Json.Map(FitRecord.Settings(SettingCatalog.All, decisive)).ToJsonString();
        var text = new StringBuilder().AppendLine(Invariant($"{Activation.Version} {withReport} {chosen}"));
        text.AppendJoin('\n', settings.StudyConditions);
        if (SliceTimingSetting.IsPath(settings.SliceTiming))
        {
            text.AppendLine(TextFile.Read(settings.SliceTiming, new FitLog()));
        }

        foreach (var (flag, path) in runs.SelectMany(run => run.Paths))
        {
            bool isImage = flag is not ("events" or "confounds");
            text.AppendLine(Invariant($"{flag} {Path.GetFileName(path)} {(isImage ? Stamp(path) : default)}"));
            var name = new BidsName(path);
            foreach (string content in isImage ? name.Inherited(name.Suffix, ".json") : [path])
            {
                text.AppendLine(TextFile.Read(content, new FitLog()));
            }
        }

        text.AppendJoin('\n', space.Paths.Select(Stamp));
        return Invariant($"{Numbers.Hash(text.ToString().ReplaceLineEndings("\n")):x16}");
    }

    public static (long Bytes, long Time) Stamp(string path)
    {
        var file = new FileInfo(InputFile.Identity(path));
        return InputFile.Guard(path, () => (file.Length, file.LastWriteTimeUtc.Ticks));
    }
}
