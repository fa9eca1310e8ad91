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

    public static Diagnostic EchoTimesUnknown(IReadOnlyList<string> names) => Warning(
        "echo-times-unknown",
        $"No EchoTime is known for {Listing.Some(names)}, and the others' differ. Those maps are left unscaled.");

    public static Diagnostic EchoTimesScaled(double milliseconds) =>
        Note($"The echo times differ, so all changes are scaled to {milliseconds:G4} ms.");

    public static Diagnostic SessionsJoined(int fits, int subjects) =>
        Note($"The {fits} maps are of {subjects} subjects. Each one's are averaged first.");

    public static Diagnostic RowsMatched(string table, bool byName) =>
        Note($"{table}: its rows are matched to the maps {(byName ? "by their participant_id" : "in their order")}.");

    public static Diagnostic PhasesFlipped(IReadOnlyList<string> names) =>
        Note($"As phase_sign says, the phase is reversed for {Listing.Some(names)}.");
}
