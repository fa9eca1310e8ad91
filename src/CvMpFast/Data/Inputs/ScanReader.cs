namespace CvMpFast.Data;

/// <summary>Consecutive scans in memory, in the machine's byte order. The stride is in bytes.</summary>
internal readonly record struct ScanBatch(nint Data, long Stride, int Count);

internal abstract class ScanReader : IDisposable
{
    /// <summary>The next scans. They stay valid while they are among the last batches that the reader holds.</summary>
    public abstract ScanBatch Next(int count);

    /// <summary>Called after the last scan, to check that the source ended as it should.</summary>
    public virtual void Finish()
    {
    }

    public abstract void Dispose();
}
