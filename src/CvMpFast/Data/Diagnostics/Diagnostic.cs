namespace CvMpFast.Data;

/// <summary>
/// A note or a warning for the user. A stage passes its facts to one of the methods in this folder, and only those
/// word them and name flags.
/// </summary>
/// <param name="Text">The sentences that the user reads.</param>
/// <param name="Code">
/// A warning's name in fit.json, and null for a note. Pipelines match it, so a released code never changes.
/// docs/outputs.md lists them all.
/// </param>
internal sealed partial record Diagnostic(string Text, string? Code)
{
    public bool IsWarning => Code is not null;

    /// <summary>The scans that a warning asks to drop. It is void if the design already leaves them out.</summary>
    public Range? ScansToDrop { get; init; }

    /// <summary>What the fit worked out for itself, or did as a matter of course.</summary>
    public static Diagnostic Note(params FormattableString[] pieces) => new(Say(pieces), Code: null);

    public static Diagnostic Warning(string code, params FormattableString[] pieces) => new(Say(pieces), code);

    /// <summary>Joins the pieces of a message with spaces. Numbers are written the same in every culture.</summary>
    private static string Say(params FormattableString[] pieces) => string.Join(' ', pieces.Select(Invariant));
}
