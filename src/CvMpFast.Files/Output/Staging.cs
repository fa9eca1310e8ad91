using System.Collections.Concurrent;

namespace CvMpFast.Files.Output;

/// <summary>
/// A hidden folder in which a result is put together, inside the folder where it will stay. Its owner holds a lock on
/// it, so one that a killed process left can be told from one in use, and cleared up. Where locks do not work,
/// <see cref="StagingOwner"/> tells them apart.
/// </summary>
internal sealed class Staging : IDisposable
{
    private const string Prefix = ".cvmp-partial-";
    private const string LockName = "lock";
    private const string JournalName = "moves";

    private static readonly ConcurrentDictionary<Staging, bool> Live = new();

    private readonly FileStream _lock;
    private readonly string _root;

    private Staging(string parent)
    {
        _root = Path.Combine(parent, Prefix + Guid.NewGuid().ToString("N") + StagingOwner.Mark);
        Directory.CreateDirectory(Fresh);
        _lock = new FileStream(Path.Combine(_root, LockName), FileMode.CreateNew, FileAccess.Write, FileShare.None);
        Live[this] = true;
    }

    public string Fresh => Path.Combine(_root, "new");

    public static bool IsStaging(string name) => name.StartsWith(Prefix, StringComparison.Ordinal);

    /// <summary>Makes one in <paramref name="parent"/>. An error names <paramref name="outputName"/>.</summary>
    public static Staging In(string parent, string outputName)
    {
        try
        {
            return new Staging(parent);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            string cause = error is UnauthorizedAccessException ? "permission denied." : error.Message;
            throw new InputException($"{outputName}: cannot write in {parent}: {cause}", error);
        }
    }

    /// <summary>
    /// A new file of the result. Truncating it, as File.Create does, would make ext4 write it out when it is closed.
    /// </summary>
    public FileStream Create(string name) =>
        new(Path.Combine(Fresh, name), FileMode.CreateNew, FileAccess.Write, FileShare.ReadWrite | FileShare.Delete);

    /// <summary>Waits for the right to put one record's result in place, which another has only for a moment.</summary>
    public static FileStream Turn(string parent, string recordName)
    {
        for (int triesLeft = 100; ; triesLeft--)
        {
            try
            {
                return new(
                    Path.Combine(parent, Prefix + recordName), FileMode.OpenOrCreate, FileAccess.Write, FileShare.None,
                    bufferSize: 0, FileOptions.DeleteOnClose);
            }
            catch (Exception error) when (triesLeft > 0 && error is IOException or UnauthorizedAccessException)
            {
                // The second is how Windows reports a file that is just being deleted.
                Thread.Sleep(20);
            }
        }
    }

    /// <summary>For a process that is about to end: drops the results that are not yet being moved in.</summary>
    public static void Abandon() => Live.Keys
        .Where(one => !File.Exists(Path.Combine(one._root, JournalName))).ToList().ForEach(one => one.Dispose());

    /// <summary>
    /// Moves the earlier files out and the new ones in, and undoes that if a move fails. The record leaves first and
    /// arrives last. A journal lets the next writer finish the moves if this process is killed among them.
    /// </summary>
    public void Commit(IEnumerable<string> names, IEnumerable<string> earlier)
    {
        string[] journal = [.. earlier.Select(name => "-" + name), .. names.Select(name => "+" + name)];
        File.WriteAllLines(Path.Combine(_root, "draft"), journal);
        File.Move(Path.Combine(_root, "draft"), Path.Combine(_root, JournalName));
        var moves = Moves(_root, journal);
        var done = new Stack<(string From, string To)>();
        try
        {
            foreach (var move in moves)
            {
                File.Move(move.From, move.To);
                done.Push(move);
            }
        }
        catch
        {
            foreach (var (from, to) in done)
            {
                File.Move(to, from);
            }

            throw;
        }
    }

    public void Dispose()
    {
        Try(() => File.Delete(Path.Combine(_root, JournalName)));
        _lock.Dispose();
        Live.TryRemove(this, out _);
        Try(() => Directory.Delete(_root, recursive: true));
    }

    /// <summary>
    /// Clears up after killed processes in a folder. A result that was being moved in is completed if the caller
    /// <paramref name="mayReplace"/> files there, and one that had not got so far is dropped.
    /// </summary>
    public static void Recover(string parent, bool mayReplace) => Try(() =>
    {
        var withHidden = new EnumerationOptions { AttributesToSkip = 0 };
        foreach (string root in Directory.GetDirectories(parent, Prefix + "*", withHidden))
        {
            // A lock that is only just being taken looks free, so the newest are left alone.
            bool isOld = DateTime.UtcNow - Directory.GetLastWriteTimeUtc(root) > TimeSpan.FromSeconds(2);
            if ((File.Exists(Path.Combine(root, JournalName)) ? mayReplace : isOld) && !StagingOwner.MayLive(root))
            {
                Try(() => FinishAndRemove(root));
            }
        }
    });

    /// <summary>Makes the moves that a dead process left undone. Throws if a live one holds the lock.</summary>
    private static void FinishAndRemove(string root)
    {
        string journal = Path.Combine(root, JournalName);
        using (new FileStream(Path.Combine(root, LockName), FileMode.OpenOrCreate, FileAccess.Write, FileShare.None))
        {
            foreach (var (from, to) in Moves(root, File.Exists(journal) ? File.ReadAllLines(journal) : []))
            {
                Try(() => File.Move(from, to));
            }
        }

        Directory.Delete(root, recursive: true);
    }

    /// <summary>
    /// A line of the journal is "-name" for a file that leaves the target, and "+name" for one that enters it.
    /// </summary>
    private static List<(string From, string To)> Moves(string root, string[] journal)
    {
        string target = Path.GetDirectoryName(root)!;
        string old = Directory.CreateDirectory(Path.Combine(root, "old")).FullName;
        var moves = new List<(string From, string To)>();
        foreach (string line in journal.Where(line => line.Length > 1))
        {
            string name = Path.GetFileName(line[1..]), inTarget = Path.Combine(target, name);
            bool leaves = line[0] == '-';
            moves.Add(leaves ? (inTarget, Path.Combine(old, name)) : (Path.Combine(root, "new", name), inTarget));
        }

        return moves;
    }

    /// <summary>Clearing up is no reason to fail a fit.</summary>
    public static void Try(Action clearUp)
    {
        try
        {
            clearUp();
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            // What is left is cleared up by a later run.
        }
    }
}
