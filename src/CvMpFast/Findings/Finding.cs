namespace CvMpFast.Findings;

/// <summary>
/// Something that a fit has to tell its user. A stage returns the facts as one of the records in this folder, and
/// only the record words them and names flags.
/// </summary>
internal abstract record Finding
{
    /// <summary>The sentences that the user reads.</summary>
    public abstract string Text { get; }

    /// <summary>
    /// Joins the pieces of a long message with spaces. Numbers are written the same in every culture.
    /// </summary>
    protected static string Say(params FormattableString[] pieces) => string.Join(' ', pieces.Select(Invariant));
}

/// <summary>What the fit worked out for itself, or did as a matter of course.</summary>
internal abstract record Note : Finding;

/// <summary>What looked wrong.</summary>
/// <param name="Code">
/// Its name in fit.json. Pipelines match it, so a released code never changes. docs/outputs.md lists them all.
/// </param>
internal abstract record Warning(string Code) : Finding;
