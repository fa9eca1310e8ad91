namespace CvMpFast.Files.Output;

/// <summary>A file of a result, and how to write it. Any thread may do that.</summary>
internal sealed record OutputFile(string Name, Action<Stream> WriteTo)
{
    /// <summary>A file whose content is made whole first.</summary>
    public OutputFile(string name, Func<byte[]> content)
        : this(name, stream => stream.Write(content()))
    {
    }
}
