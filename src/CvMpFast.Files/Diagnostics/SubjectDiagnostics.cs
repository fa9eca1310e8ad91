using CvMpFast.Data;
using static CvMpFast.Data.Diagnostic;

namespace CvMpFast.Files.Diagnostics;

// Diagnostics of gathering a group's subjects.
internal static partial class FileDiagnostic
{
    public static Diagnostic SubjectLeftOut(string name, string cause) =>
        Warning("subject-missing", $"{name} is not in the group: {cause.TrimEnd('.', '\n')}.");

    public static Diagnostic EarlierFitTaken(string name, string cause) =>
        Warning("earlier-fit-taken", $"{name}: its earlier fit is taken, since its last one failed. {cause.Trim()}");

    public static Diagnostic SubjectsLackPhase(IReadOnlyList<string> names) =>
        Warning("subjects-lack-phase", $"Only the magnitude is analysed, since {Listing.Some(names)} had no phase.");

    public static Diagnostic SubjectRegistrationFailed(string name) =>
        Warning("subject-registration-failed", $"{name} could not be registered with confidence. It is kept.");

    public static Diagnostic SubjectsNotRegistered() => Warning(
        "subjects-not-registered",
        $"The subjects' maps share a grid, but were not registered, so they are taken to be in one space already.",
        $"If they are not, give --template.");

    public static Diagnostic RegistrationsDiffer(string[] counts) =>
        Note($"The fits were registered in different ways ({string.Join("; ", counts)}).");

    public static Diagnostic EchoTimesUnknown(IReadOnlyList<string> names) => Warning(
        "echo-times-unknown",
        $"No EchoTime is known for {Listing.Some(names)}, and the others' differ. Those maps are left unscaled.");

    public static Diagnostic EchoTimesScaled(double milliseconds) =>
        Note($"The echo times differ, so all changes are scaled to {milliseconds:G4} ms.");

    public static Diagnostic SessionsJoined(int fits, int subjects) =>
        Note($"The {fits} maps are of {subjects} subjects. Each one's are averaged first.");

    public static Diagnostic RowsMatched(string table, string? column) => Note(
        $"{table}: its rows are matched to the maps {(column is null ? "in their order" : $"by their {column}")}.");

    public static Diagnostic OrderIsDoubtful(string table) => Warning(
        "order-doubtful",
        $"{table}: its rows are taken in the maps' order, but the maps' names suggest another. Check design.tsv, or",
        $"give the table a column participant_id, and each map its sub- id.");

    public static Diagnostic LevelsGoByOrder(string within, string map, string level, bool isDoubtful) => Note(
        $"Each subject's maps take the '{within}' of its rows in their order, so {map} is '{level}'. If that is wrong,",
        $"give the table a column of the files' names.") with
    {
        Code = isDoubtful ? "order-doubtful" : null,
    };

    public static Diagnostic MapsCountAsSubjects(string one, string other) => Warning(
        "maps-as-subjects",
        $"{one} and {other} count as two subjects, and so on. If they are several maps of the same person, give only",
        $"the estimate, or a --table whose participant_id says whose each map is.");

    public static Diagnostic UnlikeMapsAveraged(string one, string other) => Warning(
        "unlike-maps-averaged",
        $"{one} and {other} are taken for runs of one subject and averaged, though their names differ in more. If",
        $"they are conditions, give --within. If they are different people, give them different ids.");

    public static Diagnostic ErrorsNamedAsVariances(string path) => Warning(
        "errors-are-variances",
        $"{path}: by its name it holds variances, and --error takes standard errors. Take their square roots first.");

    public static Diagnostic SettingsDiffer(string flag, string one, string other) => Warning(
        "subject-settings-differ",
        $"{one} and {other} were fitted with different --{flag}, which may pass for a difference between them.");

    public static Diagnostic FlagIsIdle(string flag, string cause) =>
        Warning("flag-unused", $"{flag} has no effect: {cause}.");

    public static Diagnostic PhasesFlipped(IReadOnlyList<string> names) =>
        Note($"As phase_sign says, the phase is reversed for {Listing.Some(names)}.");
}
