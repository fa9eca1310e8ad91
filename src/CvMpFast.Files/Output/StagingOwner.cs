using CvMpFast.Runtime;

namespace CvMpFast.Files.Output;

/// <summary>
/// Says whose a <see cref="Staging"/> folder is, by the end of its name. On some clusters' file systems every lock is
/// granted, or holds on one machine only.
/// </summary>
internal static class StagingOwner
{
    /// <summary>Another machine's processes cannot be seen, and none takes this long to write a result.</summary>
    private static readonly TimeSpan LongestWrite = TimeSpan.FromHours(6);

    private static readonly string Machine =
        Invariant($"{Numbers.Hash(Environment.MachineName + IHostSystem.Current.Container):x16}");

    /// <summary>What this process's folders end in.</summary>
    public static string Mark { get; } = Invariant($"@{Machine}@{Environment.ProcessId}");

    /// <summary>A folder without a mark is an earlier release's, and has only its lock to show.</summary>
    public static bool MayLive(string folder)
    {
        var written = Directory.GetLastWriteTimeUtc(folder);
        return Path.GetFileName(folder).Split('@') is [_, var machine, var number]
            && int.TryParse(number, out int process)
            && DateTime.UtcNow - written < LongestWrite
            && (machine != Machine || IHostSystem.Current.IsRunning(process, written));
    }
}
