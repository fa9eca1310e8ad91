namespace CvMpFast.Files.Output;

/// <summary>A file of a result, and how to write it. Any thread may do that.</summary>
internal sealed record OutputFile(string Name, Action<Stream> WriteTo)
{
    public OutputFile(string name, Func<byte[]> content)
        : this(name, stream => stream.Write(content()))
    {
    }
}
