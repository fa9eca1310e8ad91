namespace CvMpFast.Findings;

/// <summary>
/// Collects a fit's findings in the order that they were made. One that says nothing new is left out.
/// </summary>
internal sealed class FitLog
{
    private readonly List<Finding> _findings = [];
    private readonly HashSet<string> _texts = [];

    public IReadOnlyList<Finding> Findings => _findings;

    /// <summary>The notes in words.</summary>
    public List<string> Notes => [.. _findings.OfType<Note>().Select(note => note.Text)];

    /// <summary>The warnings in words.</summary>
    public List<string> Warnings => [.. _findings.OfType<Warning>().Select(warning => warning.Text)];

    /// <summary>Adds what a check returned, which is null if it found nothing.</summary>
    public void Add(Finding? finding)
    {
        if (finding is not null && _texts.Add(finding.Text))
        {
            _findings.Add(finding);
        }
    }

    public void Add(IEnumerable<Finding> findings)
    {
        foreach (var finding in findings)
        {
            Add(finding);
        }
    }
}
