using CvMpFast.Runtime;

namespace CvMpFast.Posterior;

/// <summary>
/// The random numbers of one sweep: rows with one for each voxel, and a block more for the parcel's own parameters.
/// </summary>
internal sealed class SweepDraws<T>
    where T : unmanaged, ILanes<T>
{
    private readonly int _vectors, _normalVectors, _uniformVectors;
    private readonly LaneBuffer<T> _normals, _uniforms;

    public SweepDraws(Arena arena, LaneRandom<T> random, int vectors, int normalRows, int uniformRows)
    {
        Random = random;
        _vectors = vectors;
        int block = Block.Vectors<T>(), pair = 2 * block;
        _normalVectors = ((normalRows * vectors) + block + pair - 1) / pair * pair;
        _uniformVectors = (uniformRows * vectors) + block;
        _normals = arena.Take<T>(_normalVectors);
        _uniforms = arena.Take<T>(_uniformVectors);
    }

    public LaneRandom<T> Random { get; }

    public void Refill()
    {
        Random.FillNormal(_normals, _normalVectors);
        Random.FillUniform(_uniforms, _uniformVectors);
    }

    public LaneBuffer<T> Normals(int row) => _normals.From(Block.Vectors<T>()).Row(row, _vectors);

    public LaneBuffer<T> Uniforms(int row) => _uniforms.From(Block.Vectors<T>()).Row(row, _vectors);

    public float Normal(int index) => _normals.Floats[index];

    public float Uniform(int index) => _uniforms.Floats[index];
}
