using CvMpFast.Data;
using static CvMpFast.Data.Diagnostic;

namespace CvMpFast.Files.Diagnostics;

// Diagnostics of text files, tables of events and an atlas's names.
internal static partial class FileDiagnostic
{
    public static Diagnostic TextNotUnicode(string path) => Warning(
        "text-not-unicode",
        $"{path}: it is not Unicode, so its letters beyond ASCII are lost, and words that differ only in those",
        $"are taken as one. Its numbers are read as they are. Save it as UTF-8.");

    public static Diagnostic EventsAreOneCondition(string path, string condition) =>
        Note($"{path}: there is no trial_type column, so all events are one condition, '{condition}'.");

    /// <summary>A column seems to be meant as <paramref name="absent"/>, which the table lacks.</summary>
    public static Diagnostic EventsColumnUnused(string path, string column, string absent) =>
        Warning("events-column-unused", $"{path}: its column '{column}' is not used. To use it, name it {absent}.");

    public static Diagnostic EventsLeftOut(string path, IReadOnlyList<int> lines) => Warning(
        "events-left-out",
        $"{path}: {lines.Count} rows (lines {Listing.Some(lines)}) have no onset or no trial_type, and are left out.");

    public static Diagnostic EventsWithoutDuration(string path, IReadOnlyList<int> lines) => Warning(
        "events-without-duration",
        $"{path}: {lines.Count} rows (lines {Listing.Some(lines)}) have no duration, and are taken as impulses.");

    public static Diagnostic EventsWithoutModulation(string path, IReadOnlyList<int> lines) => Warning(
        "events-without-modulation",
        $"{path}: {lines.Count} rows (lines {Listing.Some(lines)}) have no modulation, and are given 1.");

    public static Diagnostic ConditionsDifferInCase(string path, IReadOnlyList<string> conditions) => Warning(
        "conditions-differ-in-case",
        $"{path}: the conditions {Listing.Some(conditions.Select(name => $"'{name}'"))} differ only in case,",
        $"width or a last full stop, and are kept apart.");

    /// <summary>A file of FSL's three columns has a header, whose names say nothing that is understood.</summary>
    public static Diagnostic FslColumnsAssumed(string path, IReadOnlyList<string> columns) => Warning(
        "fsl-columns-assumed",
        $"{path}: the columns {Listing.Some(columns)} are read as onset, duration and weight.",
        $"If they are not that, name them onset, duration and trial_type.");

    public static Diagnostic FslTitlePassedOver(string path) =>
        Note($"{path}: under its title, the three columns are read as onset, duration and weight.");

    public static Diagnostic FslConditionEmpty(string path, string condition) =>
        Warning("fsl-condition-empty", $"{path}: condition '{condition}' is empty, and is dropped.");

    public static Diagnostic FirstRowTakenForHeader(string path) =>
        Note($"{path}: its first row, 0, 1, 2, is taken for the header that pandas writes.");

    public static Diagnostic FirstRowTakenForEvent(string path) => Warning(
        "first-row-taken-for-event",
        $"{path}: its first row, 0, 1, 2, is taken for an event.",
        $"If it is the header that pandas writes, save the table with header=False.");

    public static Diagnostic ModulatorIsConstant(string source, string column, string condition) =>
        Note($"{source}: '{column}' does not vary among the events of '{condition}', so they get no regressor for it.");

    public static Diagnostic ModulatorHasWildValue(string source, string column, double value) => Warning(
        "modulator-wild-value",
        $"{source}: '{column}' has the value {value}, far from its others, and that is fitted as it is.",
        $"If it marks a trial without a value, write n/a.");

    public static Diagnostic ModulatorScalesDiffer(string source, string other, string column, double ratio) => Warning(
        "modulator-scales-differ",
        $"{source}: '{column}' varies {ratio:G3} times as much as in {other}, yet the runs share its slope.",
        $"Give it in one unit.");

    public static Diagnostic AtlasCountsFromZero(string table, string first) =>
        Note($"{table}: it counts its regions from 0, and the image from 1. So label 1 is '{first}'.");

    public static Diagnostic AtlasMayBeShifted(string table, string first, int highest) => Warning(
        "atlas-names-doubtful",
        $"{table}: it starts with '{first}' at index 0, and the image's highest label is {highest}. The names may be",
        $"shifted by one, so labels are given as numbers. Give each its own index, and call 0 Background.");

    /// <summary>Where there is no <paramref name="table"/>, <paramref name="expected"/> is where to put it.</summary>
    public static Diagnostic AtlasLacksNames(string atlas, string? table, string expected, IReadOnlyList<int> labels)
    {
        string text = table is null
            ? $"{atlas}: its labels are given as numbers. For names, write {expected} with the columns index and name."
            : $"{table}: it has no name for the labels {Listing.Some(labels)}, so those are given as numbers.";
        return Warning("atlas-lacks-names", $"{text}");
    }
}
