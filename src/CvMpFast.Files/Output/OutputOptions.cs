using CvMpFast.Files.Output;

namespace CvMpFast.Files;

/// <summary>Where and how a fit is saved.</summary>
/// <param name="Folder">The folder, which is made if it is missing.</param>
public sealed record OutputOptions(string Folder)
{
    /// <summary>Write into a folder that is not empty. Only the files of an earlier fit are replaced.</summary>
    public bool Overwrite { get; init; }

    /// <summary>Write report.html and overview.png too.</summary>
    public bool Report { get; init; } = true;

    /// <summary>The folder of the study's index, to which the report links.</summary>
    internal string? Study { get; init; }

    /// <summary>Refuses a folder that cannot take a fit, so that no work is done in vain.</summary>
    internal void Check() => new OutputFolder(Folder, Overwrite).Check();
}
