using System.Text;
using CvMpFast.Files;
using CvMpFast.Files.Formats;

namespace CvMpFast.Tests.Files;

public sealed class ShortRunTests : IDisposable
{
    private const string Hint = "so the run was probably stopped early";

    private readonly Scratch _scratch = new();

    public void Dispose() => _scratch.Dispose();

    [Theory]
    [InlineData(1, 0, "a single 3-D volume")]
    [InlineData(3, 0, "the design has")]
    [InlineData(20, 60, "b.tsv")]
    public void AnErrorInARunThatWasStoppedEarlySaysSo(int scans, int onset, string cause)
    {
        string message = ErrorOf(Run("a", scans: 60, onset: 20), Run("b", scans, onset));
        Assert.Contains($"b.nii: it has only {scans} scans, {Hint}", message, StringComparison.Ordinal);
        Assert.Contains(cause, message, StringComparison.Ordinal);
    }

    [Fact]
    public void AnErrorInAWholeRunIsNotBlamedOnAShortOneWithTheSameEvents()
    {
        var shortRun = Run("a", scans: 20, onset: 10);
        var whole = Run("b", scans: 60, onset: 10) with
        {
            Events = shortRun.Events,
            Confounds = _scratch.Write("a.tsv.confounds", "x\n1\n2\n"u8.ToArray()),
        };
        string message = ErrorOf(shortRun, whole);
        Assert.Contains("it has 2 rows", message, StringComparison.Ordinal);
        Assert.DoesNotContain(Hint, message, StringComparison.Ordinal);
    }

    private static string ErrorOf(params RunFiles[] runs) =>
        Assert.Throws<InputException>(() => FileFit.Run(runs)).Message;

    private RunFiles Run(string name, int scans, int onset)
    {
        byte[] image = NiftiWriter.Of<float>(new float[64 * scans], ImageSpace.Of(new(4, 4, 4), null), "", 2);
        return new()
        {
            Magnitude = _scratch.Write(name + ".nii", image),
            Events = [_scratch.Write(name + ".tsv", Encoding.UTF8.GetBytes($"onset\tduration\n{onset}\t10\n"))],
        };
    }
}
