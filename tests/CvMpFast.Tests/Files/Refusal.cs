namespace CvMpFast.Tests.Files;

internal static class Refusal
{
    /// <summary>Asserts that the action ends in an input error whose message holds this cause.</summary>
    public static void Says(string cause, Action action) =>
        Assert.Contains(cause, Assert.Throws<InputException>(action).Message, StringComparison.Ordinal);
}
