using CvMpFast.Runtime;

namespace CvMpFast.Posterior;

/// <summary>
/// The random numbers of one sweep: rows with one for each voxel, and a block more for the parcel's own parameters.
/// </summary>
internal sealed class SweepDraws<T>(Arena arena, LaneRandom<T> random, int vectors, int normalRows, int uniformRows)
    where T : unmanaged, ILanes<T>
{
    /// <summary>Normals are drawn two blocks at a time.</summary>
    private readonly LaneBuffer<T> _normals =
        arena.Lanes<T>((Block.Count(normalRows * vectors * T.Count) + 2) / 2 * 2 * Block.Size);
    private readonly LaneBuffer<T> _uniforms = arena.Take<T>((uniformRows * vectors) + Block.Vectors<T>());

    public LaneRandom<T> Random => random;

    public void Refill()
    {
        random.FillNormal(_normals, (int)_normals.Length);
        random.FillUniform(_uniforms, (int)_uniforms.Length);
    }

    public LaneBuffer<T> Normals(int row) => _normals.From(Block.Vectors<T>()).Row(row, vectors);

    public LaneBuffer<T> Uniforms(int row) => _uniforms.From(Block.Vectors<T>()).Row(row, vectors);

    public float Normal(int index) => _normals.Floats[index];

    public float Uniform(int index) => _uniforms.Floats[index];
}
