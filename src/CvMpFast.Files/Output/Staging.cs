using System.Runtime.InteropServices;

namespace CvMpFast.Files.Output;

/// <summary>
/// A hidden folder in which a result is put together, on the file system where it will stay. Its owner holds a lock on
/// it, so one that a killed process left can be told from one in use, and cleared up. Where locks do not work,
/// <see cref="StagingOwner"/> tells them apart.
/// </summary>
internal sealed partial class Staging : IDisposable
{
    private const string Prefix = ".cvmp-partial-";
    private const string LockName = "lock";
    private const string JournalName = "moves";
    private const int CurrentFolder = -100;
    private const uint Exchange = 2;

    private readonly FileStream _lock;
    private string _root;

    private Staging(string parent)
    {
        _root = Path.Combine(parent, Prefix + Guid.NewGuid().ToString("N") + StagingOwner.Mark);
        Directory.CreateDirectory(Fresh);
        _lock = new FileStream(Path.Combine(_root, LockName), FileMode.CreateNew, FileAccess.Write, FileShare.None);
    }

    /// <summary>Where the new files go.</summary>
    public string Fresh => Path.Combine(_root, "new");

    public static bool IsOne(string name) => name.StartsWith(Prefix, StringComparison.Ordinal);

    /// <summary>Makes one in <paramref name="parent"/>. Messages call it <paramref name="shownPath"/>.</summary>
    public static Staging In(string parent, string shownPath)
    {
        try
        {
            return new Staging(parent);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            string cause = error is UnauthorizedAccessException ? "permission denied." : error.Message;
            throw new InputException($"{shownPath}: cannot write in {parent}: {cause}", error);
        }
    }

    /// <summary>Renames the new files' folder to a target that does not exist.</summary>
    public bool TryBecome(string target) => !Directory.Exists(target) && Try(() => Directory.Move(Fresh, target));

    /// <summary>
    /// Exchanges the new files' folder with the target in one step, where the system can and nobody would notice.
    /// </summary>
    public bool TrySwapWith(string target)
    {
        if (!OperatingSystem.IsLinux()
            || new DirectoryInfo(target).LinkTarget is not null
            || Path.GetDirectoryName(target) is not { } parent
            || Directory.Exists(Path.Combine(Directory.GetCurrentDirectory(), Path.GetFileName(_root))))
        {
            return false;
        }

        string outside = Path.Combine(parent, Path.GetFileName(_root));
        var mode = File.GetUnixFileMode(target);
        if (!Try(() => Directory.Move(_root, outside)))
        {
            return false;
        }

        string inside = _root;
        _root = outside;
        File.SetUnixFileMode(Fresh, mode);
        if (RenameAt(CurrentFolder, Fresh, CurrentFolder, target, Exchange) == 0)
        {
            return true;
        }

        Directory.Move(outside, inside);
        _root = inside;
        return false;
    }

    /// <summary>
    /// Moves the earlier files out and the new ones in, and undoes that if a move fails. The record leaves first and
    /// arrives last. A journal lets the next writer finish the moves if this process is killed among them.
    /// </summary>
    public void MoveInto(string target, IEnumerable<string> names, IEnumerable<string> earlier)
    {
        string[] journal = [.. earlier.Select(name => "-" + name), .. names.Select(name => "+" + name)];
        File.WriteAllLines(Path.Combine(_root, "draft"), journal);
        File.Move(Path.Combine(_root, "draft"), Path.Combine(_root, JournalName));
        var moves = Moves(_root, target, journal);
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
                Try(() => FinishAndRemove(root, parent));
            }
        }
    });

    /// <summary>Makes the moves that a dead process left undone. Throws if a live one holds the lock.</summary>
    private static void FinishAndRemove(string root, string target)
    {
        string journal = Path.Combine(root, JournalName);
        using (new FileStream(Path.Combine(root, LockName), FileMode.OpenOrCreate, FileAccess.Write, FileShare.None))
        {
            foreach (var (from, to) in Moves(root, target, File.Exists(journal) ? File.ReadAllLines(journal) : []))
            {
                Try(() => File.Move(from, to));
            }
        }

        Directory.Delete(root, recursive: true);
    }

    /// <summary>
    /// A line of the journal is "-name" for a file that leaves the target, and "+name" for one that enters it.
    /// </summary>
    private static List<(string From, string To)> Moves(string root, string target, string[] journal)
    {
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

    private static bool Try(Action action)
    {
        try
        {
            action();
            return true;
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            return false;
        }
    }

    [LibraryImport("libc", EntryPoint = "renameat2", StringMarshalling = StringMarshalling.Utf8)]
    private static partial int RenameAt(int fromFolder, string from, int toFolder, string to, uint flags);
}
