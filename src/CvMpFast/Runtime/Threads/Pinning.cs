namespace CvMpFast;

/// <summary>Whether each worker thread is tied to one CPU.</summary>
public enum Pinning
{
    /// <summary>When the workers fill the process's allowed CPUs.</summary>
    Auto,

    /// <summary>Always.</summary>
    On,

    /// <summary>Never.</summary>
    Off,
}
