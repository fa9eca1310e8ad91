using System.Text;
using CvMpFast.Data;
using CvMpFast.Files.Formats;

namespace CvMpFast.Tests.Files;

public sealed class TableTests
{
    private const string Clean = "onset\tduration\ttrial_type\n0.5\t2\tcafé\n1200.25\t0\tleft hand\n";
    private static readonly TaskEvent[] Expected = [new("café", 0.5, 2), new("left hand", 1200.25, 0)];

    [Theory]
    [InlineData(Clean)]
    [InlineData("onset,duration,trial_type\r\n0.5,2,café\r\n1200.25,0,left hand")]
    [InlineData("Onset;Duration;Trial Type\r0,5;2;café\r1.200,25;0;left hand\r")]
    [InlineData("onset\tduration\ttrial_type\n0,5\t2,0\tcafé\n1200,25\t0\tleft hand\n")]
    [InlineData("sep=,\nMy study,,\n,,\n\"onset\",\"duration\",\"trial_type\"\n"
        + "\"0.5\",2,\"café\"\n\n\"1,200.25\",0,\"left hand\"\n,,\n")]
    [InlineData("# exported today\n TRIAL_TYPE \tnote\tonset\tduration\t\ncafé\t5\" disk\t5e-1\t2\t\n"
        + "left\u00A0hand \tn/a\t1200.25\tn/a\t\nn/a\tx\t3\t1\n")]
    [InlineData(",onset,duration,trial_type,note\n0,0.5,2,café,\"a, \"\"b\"\"\nc\"\n1,1200.25,0,left hand,\n")]
    public void EventsAreTheSameHoweverTheyWereSaved(string text)
    {
        Encoding[] encodings =
            [new UTF8Encoding(false), Encoding.UTF8, Encoding.Unicode, Encoding.BigEndianUnicode, Encoding.UTF32];
        Assert.All(encodings, encoding =>
            Assert.Equal(Expected, Events([.. encoding.GetPreamble(), .. encoding.GetBytes(text)])));
        Refusal.Says("byte-order mark", () => Events(Encoding.Unicode.GetBytes(text)));
        Refusal.Says("the name 'caf\uFFFD' has letters that are not UTF-8", () =>
            Events(Encoding.Latin1.GetBytes(text)));
    }

    [Fact]
    public void BytesThatAreNotUtf8InAnUnusedColumnGiveOnlyAWarning()
    {
        var log = new FitLog();
        byte[] bytes = Encoding.Latin1.GetBytes("word,onset,duration,trial_type\nthé,4,2,a\n\"é,è\",9.5,2,b\n");
        var table = new Table("face.txt", Decoded(bytes, log));
        Assert.Equal([new("a", 4, 2), new("b", 9.5, 2)], EventsTable.Read(table, null, log));
        Assert.Equal("text-not-unicode", Assert.Single(log.Diagnostics).Code);
    }

    [Fact]
    public void ARegressorsNameThatIsNotUtf8IsRefused() => Refusal.Says("line 1: the name 'B\uFFFDr'", () =>
        new NumberTable(Parse(Encoding.Latin1.GetBytes("Bär,Haus\n1,0\n0,1\n"))).NamedRegressors());

    [Fact]
    public void OptionalColumnsAndFslFilesAreRead()
    {
        Assert.Equal(
            [new("task", -2, 1, -0.5), new("task", 4, 1)],
            Events("onset\tduration\tmodulation\n\u22122\t1\t-0.5\n4\t1\tn/a"));
        Assert.Equal([new("face", 10, 5.5), new("face", 30, 5, 2)], Events("10  5.5 1\n30\t5 2\n50 5 0\n"));
        Assert.Equal([new("face", 10.5, 5.5)], Events("10,5 5,5 1"));
        Assert.Equal([new("face", 10, 5)], Events("Face blocks, run 1\n\n10 5 1"));
        Assert.Empty(Events("0 0 0\n"));
    }

    [Theory]
    [InlineData("onset\ttrial_type\n1\ta", "'onset' and 'duration'")]
    [InlineData("onset\tduration\n1\t2\nsoon\t2", "line 3: the onset is 'soon'")]
    [InlineData("onset\tduration\n1\t-2", "line 2: the duration -2 is negative")]
    [InlineData("onset\tduration\n1,500\t2", "'1,500' could be a decimal or a number of thousands")]
    [InlineData("onset,duration\n1,5,2,5", "line 2: it has 4 cells")]
    [InlineData("ONSET\tOnset\tduration\n1\t2\t3", "two columns")]
    [InlineData("onset_ms\tduration_ms\ttype\n1\t2\t3", "'onset' and 'duration'")]
    [InlineData("1 2 1\n3 n/a 1", "line 2: a row of an FSL file")]
    [InlineData("onset\tduration\n", "no events")]
    [InlineData("PK\u0003\u0004", "workbook")]
    public void FaultyEventsAreRefusedWithTheirLine(string text, string cause) =>
        Refusal.Says(cause, () => Events(text));

    [Theory]
    [InlineData("0\n0.5\n-1.25\n")]
    [InlineData("task\r\n0\r\n\r\n0,5\r\n-1,25")]
    [InlineData("A title, here\n\nx\n0\n0.5\n-1.25\n")]
    [InlineData("0 0.5  -1.25")]
    [InlineData("0,0.5,-1.25")]
    [InlineData("0;0,5;-1,25")]
    [InlineData("task\t0\t0.5\t-1.25")]
    [InlineData("a,b,c\n0,0.5,-1.25")]
    [InlineData(",task\n0,0\n1,0.5\n2,-1.25")]
    [InlineData(",0\n0,0\n1,0.5\n2,-1.25")]
    [InlineData("Title\n\"\"\ntask\n0\n0.5\n-1.25")]
    [InlineData("0;\n0,5;\n-1,25;\n")]
    [InlineData("0,\n0.5,\n-1.25,\n")]
    public void ARegressorIsARowOrAColumn(string text) => Assert.Equal([0, 0.5, -1.25], Regressor(text));

    [Theory]
    [InlineData("1 2\n3 4\n", "one row or one column")]
    [InlineData("1\nn/a\n3\n", "line 2: a value is missing")]
    [InlineData("NaN\n1\n3\n", "line 1: a value is missing")]
    [InlineData("1\nx\n3\n", "line 2: the value is 'x'")]
    public void AFaultyRegressorIsRefused(string text, string cause) => Refusal.Says(cause, () => Regressor(text));

    [Theory]
    [InlineData("a\tb\n1\tn/a\n0\t1\n", "a")]
    [InlineData("Title;\na;b\n1,0;\n0;1,0\n", "a")]
    [InlineData("  1.0e0  NaN\n  0  1\n", "confound_1")]
    [InlineData("1,nan\n0,1\n", "confound_1")]
    public void ConfoundsKeepTheirColumnsAndGaps(string text, string firstName)
    {
        var columns = new NumberTable(Parse(Encoding.UTF8.GetBytes(text))).Confounds();
        Assert.Equal([1, 0, double.NaN, 1], columns.SelectMany(column => column.Values));
        Assert.Equal(firstName, columns[0].Name);
    }

    [Property(MaxTest = 4000)]
    public void AnyBytesGiveATableOrAnInputErrorInLittleMemory(int seed)
    {
        var random = new Random(seed);
        string[] pieces =
        [
            "onset", "duration", "trial_type", "\t", ",", ";", " ", "\n", "\n", "\r", "\"", "1", "2.5", "1,234", "-",
            "n/a", "#", "sep=", "1e999", "é",
        ];
        string jumble = (seed % 4 == 0 ? Clean : "") + string.Concat(random.GetItems(pieces, random.Next(60)));
        byte[] bytes = seed % 2 == 0
            ? Encoding.UTF8.GetBytes(jumble)
            : ImageTests.Damage(Encoding.UTF8.GetBytes(Clean), random);
        Func<object>[] readers =
        [
            () => Events(bytes),
            () => new NumberTable(Parse(bytes, isOneSeries: true)).Regressor(),
            () => new NumberTable(Parse(bytes)).Confounds(),
        ];
        foreach (var read in readers)
        {
            long before = GC.GetAllocatedBytesForCurrentThread();
            var error = Record.Exception(read);
            bool namesFile = error is InputException && error.Message.StartsWith("face.txt", StringComparison.Ordinal);
            Assert.True(error is null || namesFile, $"{Encoding.UTF8.GetString(bytes)}: {error}");
            Assert.InRange(GC.GetAllocatedBytesForCurrentThread() - before, 0, 2_000_000);
        }
    }

    [Fact]
    public void WrittenTextCannotBeAFormulaOrBreakARow()
    {
        var table = new TsvWriter(["=1+1", "a\tb\nc", "say \"hi\"", " @x"]);
        table.Add(-1.5, null, double.NaN, "-x");
        Assert.Equal("'=1+1\ta b c\t\"say \"\"hi\"\"\"\t' @x\n-1.5\tn/a\tn/a\t'-x\n", table.ToString());
    }

    private static Table Parse(byte[] bytes, bool isOneSeries = false) =>
        new("face.txt", Decoded(bytes, new()), isOneSeries);

    private static string Decoded(byte[] bytes, FitLog log) =>
        TextFile.Decode("face.txt", bytes, log);

    private static List<TaskEvent> Events(byte[] bytes) => EventsTable.Read(Parse(bytes), null, new());

    private static List<TaskEvent> Events(string text) => Events(Encoding.UTF8.GetBytes(text));

    private static double[] Regressor(string text) =>
        new NumberTable(Parse(Encoding.UTF8.GetBytes(text), isOneSeries: true)).Regressor();
}
