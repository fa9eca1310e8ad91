namespace CvMpFast;

/// <summary>
/// The data, the design or a setting is wrong or ambiguous. The message names the input and the cause.
/// </summary>
public sealed class InputException : Exception
{
    /// <summary>Creates the error.</summary>
    /// <param name="message">The input and the cause.</param>
    /// <param name="innerException">The lower-level error, if there was one.</param>
    public InputException(string message, Exception? innerException = null)
        : base(message, innerException)
    {
    }

    /// <summary>The first image of the run that the error is about, if it arose in work on one run.</summary>
    internal (string Name, int Scans)? RunImage { get; set; }
}
