namespace CvMpFast.Files.Output;

/// <summary>
/// Says whose a <see cref="Staging"/> folder is, by the end of its name. On some clusters' file systems every lock is
/// granted, or holds on one machine only.
/// </summary>
internal static class StagingOwner
{
    /// <summary>Another machine's processes cannot be seen, and none takes this long to write a result.</summary>
    private static readonly TimeSpan LongestWrite = TimeSpan.FromHours(6);

    /// <summary>Containers on one machine each number their processes anew.</summary>
    private static readonly string Machine =
        Invariant($"{Numbers.Hash(Environment.MachineName + new FileInfo("/proc/self/ns/pid").LinkTarget):x16}");

    /// <summary>What this process's folders end in.</summary>
    public static string Mark { get; } = Invariant($"@{Machine}@{Environment.ProcessId}");

    /// <summary>A folder without a mark is an earlier release's, and has only its lock to show.</summary>
    public static bool MayLive(string folder) =>
        Path.GetFileName(folder).Split('@') is [_, var machine, var process]
        && DateTime.UtcNow - Directory.GetLastWriteTimeUtc(folder) < LongestWrite
        && (machine != Machine || Directory.Exists($"/proc/{process}"));
}
