namespace CvMpFast.Files;

/// <summary>The files of a group model, from any package. All the maps are on one grid.</summary>
/// <param name="Estimates">
/// A file for each subject, or 4-D files with a volume for each. A value of 0 or NaN is missing.
/// </param>
public sealed record GroupFiles(IReadOnlyList<string> Estimates)
{
    /// <summary>The estimates' standard errors, in the same order. With them the model has mixed effects.</summary>
    public IReadOnlyList<string> Errors { get; init; } = [];

    /// <summary>What the maps are of: <c>mag</c> or <c>phase</c>.</summary>
    public string Part { get; init; } = "mag";

    /// <summary>A table with a row for each subject or map, for the covariates and a repeated measure.</summary>
    public string? Table { get; init; }

    /// <summary>An image on the maps' grid, which is not 0 in the voxels that may be analysed.</summary>
    public string? Mask { get; init; }

    /// <summary>An image in the maps' space to draw them on. Without a mask, only its brain is analysed.</summary>
    public string? Template { get; init; }

    /// <summary>An image of labels in the maps' space, which names the regions.</summary>
    public string? Atlas { get; init; }
}
