using System.Text;
using System.Text.Json.Nodes;
using CvMpFast.Files.Output;

namespace CvMpFast.Tests.Files;

public sealed class OutputTests : IDisposable
{
    private readonly Scratch _scratch = new();

    private string Folder => _scratch["deep/out"];

    public void Dispose() => _scratch.Dispose();

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void ALaterResultReplacesOnlyTheEarlierOnesFiles(bool hasUsersFile)
    {
        Write("first", "a", "b");
        if (hasUsersFile)
        {
            _scratch.Write("deep/out/notes", "mine"u8.ToArray());
        }

        string[] users = hasUsersFile ? ["notes=mine"] : [];
        Refusal.Says("--overwrite", () => new OutputFolder(Folder, overwrite: false).Check());
        Write("second", "b", "c");
        Assert.Equal(["b=second", "c=second", .. users], Content());
    }

    [Theory]
    [InlineData("b")]
    [InlineData("fit.json")]
    public void AUsersFileIsNeverReplaced(string name)
    {
        Directory.CreateDirectory(Folder);
        File.WriteAllText(Path.Combine(Folder, name), "{}");
        Refusal.Says("did not write", () => Write("new", "a", "b"));
        Assert.Equal("{}", File.ReadAllText(Assert.Single(Directory.GetFileSystemEntries(Folder))));
    }

    [Fact]
    public void AFailureOrACancellationLeavesTheEarlierResult()
    {
        Assert.Throws<IOException>(() => Write("new", "a", "no/such/folder"));
        Assert.Empty(Directory.GetFileSystemEntries(_scratch.Root));
        Write("first", "a");
        Assert.Throws<IOException>(() => Write("new", "a", "no/such/folder"));
        Assert.Throws<OperationCanceledException>(() =>
            new OutputFolder(Folder, true).Write([("a", [])], FitRecord.Head(), [], new(canceled: true)));
        Assert.Equal(["a=first"], Content());
    }

    [Fact]
    public void ALinkToAFolderStaysALink()
    {
        string real = Directory.CreateDirectory(_scratch["real"]).FullName;
        Directory.CreateDirectory(_scratch["deep"]);
        Directory.CreateSymbolicLink(Folder, real);
        Write("first", "a");
        Write("second", "b");
        Assert.Equal(["b=second"], Content());
        Assert.Equal(real, new DirectoryInfo(Folder).LinkTarget);
    }

    [Fact]
    public void AResultThatArrivesDuringTheWritingIsNotReplaced()
    {
        OutputFile[] files = [new("a", () => [1]), new("b", () => [1])];
        var folder = new OutputFolder(Folder, overwrite: false);
        Assert.Throws<IOException>(() => folder.Write(files, RecordAfterAnotherResult, [], threads: 1, default));
        Assert.Equal(["b=other"], Content());

        JsonObject RecordAfterAnotherResult()
        {
            Write("other", "b");
            return FitRecord.Head();
        }
    }

    [Fact]
    public void ARecordCannotNameFilesOutsideItsFolder()
    {
        Write("first", "a");
        string outside = _scratch.Write("deep/precious", [1]), record = Path.Combine(Folder, "fit.json");
        string text = File.ReadAllText(record);
        File.WriteAllText(record, text.Replace("\"a\"", "\"a\", \"../precious\"", StringComparison.Ordinal));
        Write("second", "a");
        Assert.True(File.Exists(outside));
    }

    [Fact]
    public void AMoveThatAKillCutOffIsFinishedByTheNextWriter()
    {
        Write("first", "a", "b");
        string root = Directory.CreateDirectory(Path.Combine(Folder, ".cvmp-partial-killed/new")).Parent!.FullName;
        File.Copy(Path.Combine(Folder, "fit.json"), Path.Combine(root, "new/fit.json"));
        Array.ForEach(["a", "b"], name => File.WriteAllText(Path.Combine(root, "new", name), "second"));
        File.WriteAllLines(Path.Combine(root, "moves"), ["-fit.json", "-a", "-b", "+a", "+b", "+fit.json"]);
        Directory.CreateDirectory(Path.Combine(root, "old"));
        File.Move(Path.Combine(Folder, "fit.json"), Path.Combine(root, "old/fit.json"));

        new OutputFolder(Folder, overwrite: true).Check();
        Assert.Equal(["a=second", "b=second"], Content());
    }

    [Fact]
    public void ALaterFormatIsRefusedByName()
    {
        string path = _scratch.Write("fit.json", """{"format_version": 99, "generated_by": "CvMpFast"}"""u8.ToArray());
        Refusal.Says("later version", () => FitRecord.TryRead(path));
    }

    private void Write(string content, params string[] names)
    {
        var files = Array.ConvertAll(names, name => (name, Encoding.UTF8.GetBytes(content)));
        new OutputFolder(Folder, overwrite: true).Write(files, FitRecord.Head(), [], default);
    }

    /// <summary>Every entry but the record, which must be there, and with nothing left beside the folder.</summary>
    private IEnumerable<string> Content()
    {
        Assert.NotNull(FitRecord.TryRead(Path.Combine(Folder, "fit.json")));
        Assert.Single(Directory.GetFileSystemEntries(_scratch["deep"]));
        return Directory.GetFileSystemEntries(Folder)
            .Where(path => Path.GetFileName(path) != "fit.json")
            .Order()
            .Select(path => $"{Path.GetFileName(path)}={File.ReadAllText(path)}");
    }
}
