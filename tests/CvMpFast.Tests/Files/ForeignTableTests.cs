using CvMpFast.Data;
using CvMpFast.Files.Formats;
using CvMpFast.Glm;

namespace CvMpFast.Tests.Files;

/// <summary>Tables as R, pandas, MATLAB and stimulus programs write them, and other packages' timing files.</summary>
public sealed class ForeignTableTests
{
    private static readonly TaskEvent[] Expected = [new("left hand", 4, 2), new("é", 9.5, 2), new("left hand", 20, 1)];

    // In these tables ' stands for a quotation mark, and | for a tab.
    [Theory]
    [InlineData("'onset' 'duration' 'trial_type'\n'1' 4 2 'left hand'\n'2' 9.5 2 'é'\n'3' 20 1 'left hand'\n")]
    [InlineData("'onset'|'duration'|'trial_type'\n'2'|4|2|'left hand'\n'5'|9.5|2|'é'\n'6'|20|1|'left hand'\n")]
    [InlineData("onset|duration|trial_type\n1|4|2|left hand\n2|9.5|2|é\n3|20|1|left hand\n")]
    [InlineData("'onset' 'duration' 'word' 'trial_type'\n4 2 'a, \\'b\\' c' 'left hand'\n9.5 2 'd, e' 'é'\n"
        + "20 1 'f, g' 'left hand'")]
    [InlineData("onset|duration|trial_type|word\n4|2|left hand|'Come\n9.5|2|é|here\n20|1|left hand|now.'\n")]
    [InlineData("word,onset,duration,trial_type\n'Come,4,2,left hand\nhere',9.5,2,é\nnow,20,1,left hand\n")]
    [InlineData("a|b|onset|duration|trial_type\n'Come|here'|4|2|left hand\nx|y|9.5|2|é\nx|y|20|1|left hand\n")]
    [InlineData("onset,duration,trial_type,word\n4,2,'left hand',5' disk\n9.5,2,'é',\n20,1,'left hand',\n")]
    [InlineData("Onset|onset|duration|TrialType|trial_type\n0|4|2|0|left hand\n0|9.5|2|1|é\n0|20|1|0|left hand")]
    [InlineData("onset|duration|trial_type|modulation\n4|2|left hand|n/a\n9.5|2|e\u0301|None\n20|1|left hand|NA")]
    public void EventsAreTheCleanOnesWithNoWarning(string text)
    {
        var log = new FitLog();
        Assert.Equal(Expected, EventsTable.Read(Parse(text), null, log));
        Assert.Empty(log.Warnings);
    }

    [Theory]
    [InlineData("'V1' 'V2' 'V3'\n'1' 4 2 1\n'2' 9.5 2 1\n")]
    [InlineData("'','V1','V2','V3'\n'1',4,2,1\n'2',9.5,2,1\n")]
    [InlineData(",0,1,2\n0,4.0,2.0,1.0\n1,9.5,2.0,1.0\n")]
    [InlineData("0|1|2\n4.0|2|1\n9.5|2|1\n")]
    [InlineData("Var1,Var2,Var3\n4,2,1\n9.5,2,1\n")]
    [InlineData("onset,duration,trial_type\n4,2,n/a\n9.5,2,n/a\n")]
    public void OneConditionIsReadUnderAnyDefaultHeader(string text)
    {
        var log = new FitLog();
        Assert.Equal([new("face", 4, 2), new("face", 9.5, 2)], EventsTable.Read(Parse(text), "face", log));
        Assert.Empty(log.Warnings);
    }

    [Theory]
    [InlineData("'a' 'b'\n'1' 0.5 7\n'2' 1.5 8\n'3' 2.5 9\n", "a")]
    [InlineData("'','X','a','b'\n'1',1,0.5,7\n'2',2,1.5,8\n'3',3,2.5,9\n", "a")]
    [InlineData(",Unnamed: 0,a,b\n0,4,0.5,7\n1,5,1.5,8\n2,6,2.5,9\n", "a")]
    [InlineData("index,a,b\n0,0.5,7\n1,1.5,8\n2,2.5,9\n", "a")]
    [InlineData("a,b\n(mm),-\n0.5,7\n1.5,8\n2.5,9\n", "a")]
    [InlineData(",0,1\n4,0.5,7\n5,1.5,8\n6,2.5,9\n", "confound_1")]
    [InlineData("0,1\n0.5,7\n1.5,8\n2.5,9\n", "confound_1")]
    [InlineData("/NumWaves|2\n/NumPoints|3\n/PPheights|2|2\n\n/Matrix\n0.5|7\n1.5|8\n2.5|9\n", "confound_1")]
    public void RowNumbersAreNoConfound(string text, string firstName)
    {
        var columns = new NumberTable(Parse(text), lengths: 3).Confounds();
        Assert.Equal([0.5, 1.5, 2.5, 7, 8, 9], columns.SelectMany(column => column.Values));
        Assert.Equal(firstName, columns[0].Name);
    }

    [Fact]
    public void ColumnsOfTextHideNoRowOfConfounds()
    {
        var columns = new NumberTable(Parse("csf,note,file\n0.5,fine,a.png\n1.5,moved,b.png\n")).Confounds();
        var log = new FitLog();
        Assert.Equal([0.5, 1.5], Assert.Single(ConfoundChoice.Of(columns, [], "table.txt", log)).Values);
        Assert.Equal(2, log.Warnings.Count);
    }

    [Fact]
    public void AFirstValueOfZeroIsNotTakenForAHeader()
    {
        Assert.Equal([0, 0.5, 1.5], new NumberTable(Parse("0\n0.5\n1.5\n"), lengths: 3).Regressor());
        Assert.Equal([0, 0, 1.5], new NumberTable(Parse("0\n0\n1.5\n"), lengths: 2).Regressor());
    }

    [Theory]
    [InlineData("a.txt", "10 90 170\n30 110 190\n", "AFNI")]
    [InlineData("a.1D", "10 90 170\n", "AFNI")]
    [InlineData("a.1D", "10 50 90 130\n*\n", "AFNI")]
    [InlineData("a.1D", "10*2 50*1 90*3\n", "AFNI")]
    [InlineData("a.1D", "10:5 50:4.5\n20:5\n", "AFNI")]
    [InlineData("a.1D", "10\n50\n90\n", "AFNI")]
    [InlineData("a.par", "0 0 10\n10 1 20\n30 2 20\n", "FreeSurfer")]
    [InlineData("a.prt", "FileVersion: 2\nResolutionOfTime: msec\n", "BrainVoyager")]
    [InlineData("a.mat", "/NumWaves 3\n/Matrix\n1 0 1\n0 1 1\n", "FSL design")]
    public void OtherTimingFilesAreRefusedByName(string path, string text, string package) =>
        Refusal.Says(package, () => EventsTable.Read(new Table(path, text), null, new()));

    [Theory]
    [InlineData("trial,start,length\n1,4,2\n2,9,2\n", "are read as onset, duration and weight")]
    [InlineData("onset,duration,condition\n4,2,a\n9,2,b\n", "name it trial_type")]
    [InlineData("onset,duration,weight\n4,2,1\n9,2,0\n", "name it modulation")]
    [InlineData("0 1 2\n10 1 3\n", "header=False")]
    public void AGuessThatMayBeWrongIsAWarning(string text, string words)
    {
        var log = new FitLog();
        EventsTable.Read(Parse(text), null, log);
        Assert.Contains(words, Assert.Single(log.Warnings), StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("Ha\u0308user", "H\u00E4user")]
    [InlineData("vie\u0323\u0302t", "vi\u1EC7t")]
    [InlineData("\u0438\u0306", "\u0439")]
    [InlineData("\u304B\u3099", "\u304C")]
    [InlineData("\u1112\u1161\u11AB", "\uD55C")]
    public void AccentsAreComposedAsUnicodeSays(string decomposed, string composed) =>
        Assert.Equal(composed, UnicodeForm.Composed(decomposed));

    private static Table Parse(string text) => new("table.txt", text.Replace('\'', '"').Replace('|', '\t'));
}
