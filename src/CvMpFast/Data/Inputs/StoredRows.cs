namespace CvMpFast.Data;

/// <summary>A plane of a stored scan: so many rows of so many samples, with the bytes from each to the next.</summary>
internal readonly record struct StoredRows(int Samples, long SampleStride, int Rows, long RowStride);
