namespace CvMpFast.Data;

/// <summary>
/// Collects a fit's diagnostics in the order that they were made. One that says nothing new is left out.
/// </summary>
internal sealed class FitLog
{
    private readonly List<Diagnostic> _diagnostics = [];
    private readonly HashSet<string> _texts = [];

    public IReadOnlyList<Diagnostic> Diagnostics => _diagnostics;

    public List<string> Notes => [.. _diagnostics.Where(one => !one.IsWarning).Select(note => note.Text)];

    public List<string> Warnings =>
        [.. _diagnostics.Where(one => one.IsWarning).Select(warning => warning.Text)];

    /// <summary>Adds what a check returned, which is null if it found nothing.</summary>
    public void Add(Diagnostic? diagnostic)
    {
        if (diagnostic is not null && _texts.Add(diagnostic.Text))
        {
            _diagnostics.Add(diagnostic);
        }
    }

    public void Add(IEnumerable<Diagnostic> diagnostics)
    {
        foreach (var diagnostic in diagnostics)
        {
            Add(diagnostic);
        }
    }
}
