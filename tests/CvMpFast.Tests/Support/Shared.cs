[assembly: Properties(Replay = "20260101,7", QuietOnSuccess = true)]

namespace CvMpFast.Tests;

/// <summary>The reference data, which lie beside the checkout where they are at hand.</summary>
internal static class Shared
{
    public static string Data { get; } = Path.GetFullPath(
        Path.Combine(AppContext.BaseDirectory, "../../../../../../shared/data"));
}

[AttributeUsage(AttributeTargets.Method)]
internal sealed class SharedTheoryAttribute : TheoryAttribute
{
    public SharedTheoryAttribute() =>
        Skip = Directory.Exists(Shared.Data) ? null : "The reference data in ../shared are absent.";
}
