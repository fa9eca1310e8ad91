using CvMpFast.Files.Subject;
using static CvMpFast.Files.Report.Html;

namespace CvMpFast.Files.Report;

/// <summary>How a check came out, from the least alarming to the most.</summary>
internal enum CheckState
{
    NotRun,
    Good,
    Corrected,
}

/// <summary>
/// One of the report's checks of the data or the fit. <paramref name="Good"/> says what good looks like, and
/// <paramref name="Evidence"/> makes the text, tables and plots, which only the report needs.
/// </summary>
internal sealed record Check(string Title, CheckState State, string Good, Func<Html> Evidence)
{
    /// <summary>Where the check failed, a clause for the verdict's headline, as "the head moved a lot".</summary>
    public string? Trouble { get; init; }

    /// <summary>Where it passed with a reservation, that as a clause.</summary>
    public string? Doubt { get; init; }

    /// <summary>What the verdict should say beyond the fit's own warnings.</summary>
    public IReadOnlyList<string> Cautions { get; init; } = [];

    /// <summary>The checks that apply to a fit, in the report's order.</summary>
    public static List<Check> All(SubjectFit fit)
    {
        var result = fit.Result;
        Check?[] checks =
        [
            ShamCheck.Of(fit),
            MotionCheck.Of(fit),
            BadScanCheck.Of(fit),
            FieldCheck.Of(fit),
            NoiseCheck.Of(fit),
            .. RegistrationCheck.Of(fit),
            FitChecks.Mask(result),
            FitChecks.Convergence(result),
        ];
        return [.. checks.OfType<Check>()];
    }

    public static Html ForEachRun(SubjectFit fit, Func<RunMaps, string> sentence, Func<NamedRun, Html> plots) => $"""
        {NamedRun.Of(fit).Select(run => Of($"<p>{run.Prefix}{sentence(run.Maps)}</p>"))}
        <div class="pairs">{NamedRun.Of(fit).Select(plots)}</div>
        """;

    public Html ToHtml()
    {
        var (style, word) = State switch
        {
            _ when Trouble is not null => ("concern", $"! {Trouble}"),
            _ when Doubt is not null => ("concern", $"△ {Doubt}"),
            CheckState.Good => ("good", "✓ fine"),
            CheckState.Corrected => ("good", "✓ corrected"),
            _ => ("", "not checked"),
        };
        return $"""
            <section class="check"><h3>{Title}<span class="state {style}">{word}</span></h3>
            <p class="quiet"><b>What good looks like:</b> {Good}</p>
            {Evidence()}</section>
            """;
    }
}
