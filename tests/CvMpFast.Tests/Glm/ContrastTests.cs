using CvMpFast.Glm;

namespace CvMpFast.Tests.Glm;

public sealed class ContrastTests
{
    private static readonly string[] Conditions = ["face", "house", "left hand", "non-face", "été", "2", "=1+1"];

    [Theory]
    [InlineData("c=face-house", new double[] { 1, -1, 0, 0, 0, 0, 0 })]
    [InlineData("c = (face + house)/2 - 1e0 * left hand", new double[] { 0.5, 0.5, -1, 0, 0, 0, 0 })]
    [InlineData("c=non-face-face", new double[] { -1, 0, 0, 1, 0, 0, 0 })]
    [InlineData("c=leftHand - ete + nonFace*3", new double[] { 0, 0, 1, 3, -1, 0, 0 })]
    [InlineData("c=-\"été\" + 'left hand'", new double[] { 0, 0, 1, 0, -1, 0, 0 })]
    [InlineData("c=2*2 - face/2", new double[] { -0.5, 0, 0, 0, 0, 2, 0 })]
    [InlineData("c=\"=1+1\"-2", new double[] { 0, 0, 0, 0, 0, -1, 1 })]
    [InlineData("=1+1", new double[] { 0, 0, 0, 0, 0, 0, 1 })]
    [InlineData("face+house", new double[] { 1, 1, 0, 0, 0, 0, 0 })]
    public void ExpressionsGiveTheirWeights(string definition, double[] weights)
    {
        var contrast = Resolve([definition], Conditions).Single();
        Assert.Equal(weights, Conditions.Select(name => contrast.Weights.GetValueOrDefault(name)));
    }

    [Theory]
    [InlineData("c=face-horse", "'horse' is not a condition")]
    [InlineData("c=face-face", "all its weights are 0")]
    [InlineData("c=face*house", "only by numbers")]
    [InlineData("c=face+1", "a number stands alone")]
    [InlineData("c=face/0", "a weight is outside")]
    [InlineData("c=(face", "')' is missing")]
    [InlineData("c=face-", "ends too early")]
    [InlineData("=face", "needs a name")]
    public void FaultsAreNamed(string definition, string cause) =>
        Assert.Contains(cause, Refusal(definition, Conditions), StringComparison.Ordinal);

    [Fact]
    public void ANameThatIsAlsoADifferenceNeedsQuotes()
    {
        string[] conditions = ["a", "b", "a-b"];
        Assert.Contains("two ways", Refusal("c=a-b", conditions), StringComparison.Ordinal);
        Assert.Equal(["a-b"], Resolve(["c=\"a-b\""], conditions)[0].Weights.Keys);
        Assert.Equal(["a", "b"], Resolve(["c=a - b"], conditions)[0].Weights.Keys);
    }

    [Property(MaxTest = 3000)]
    public void AnyTextGivesWeightsOrAnInputError(int seed, string? noise)
    {
        var random = new Random(seed);
        string[] symbols = ["+", "-", "*", "/", "(", ")", "\"", "'", " ", "1e400", "0", ".5", "=", new('(', 5000)];
        string[] pieces = [.. Conditions, .. symbols, noise ?? ""];
        string text = "c=" + string.Concat(random.GetItems(pieces, random.Next(8)));
        var error = Record.Exception(() =>
            Assert.All(Resolve([text], Conditions)[0].Weights.Values, weight => Assert.True(double.IsFinite(weight))));
        Assert.True(error is null or InputException, $"{text}: {error}");
    }

    [Property(MaxTest = 300)]
    public void LabelsAreSafeAndDistinct(string?[] names)
    {
        string[] awkward = ["../<b>x", "Face", "face", "fa ce", "顔", new('x', 500)];
        string[] labels = Labels.Distinct([.. names.OfType<string>().Concat(awkward).Distinct()]);
        Assert.All(labels, label => Assert.Matches("^[A-Za-z0-9]{1,70}$", label));
        Assert.Equal(labels.Length, labels.Distinct(StringComparer.OrdinalIgnoreCase).Count());
    }

    [Fact]
    public void LabelsReadLikeTheirNames() => Assert.Equal(
        ["leftHand2", "leftHand", "GrosseZluty", "cafe", "bX"],
        Labels.Distinct(["left_hand", "leftHand", "Größe žlutý", "cafe\u0301", "../<b>x"]));

    private static string Refusal(string definition, string[] conditions) =>
        Assert.Throws<InputException>(() => Resolve([definition], conditions)).Message;

    private static List<Contrast> Resolve(string[] definitions, string[] conditions) =>
        ContrastList.Of(new() { Contrasts = definitions }, conditions, conditions);
}
