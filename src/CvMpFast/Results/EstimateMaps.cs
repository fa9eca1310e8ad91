using CvMpFast.Data;
using CvMpFast.Glm;

namespace CvMpFast;

/// <summary>
/// The response to one trial, or to one condition in one run, with no prior. It is NaN where it cannot be estimated.
/// </summary>
public sealed class EstimateMaps
{
    private readonly StoredEstimate _stored;
    private readonly VoxelMask _mask;

    /// <summary>The store index of each mask index.</summary>
    private readonly int[] _storeIndices;

    private EstimateMaps(StoredEstimate stored, VoxelMask mask, int[] storeIndices)
    {
        _stored = stored;
        _mask = mask;
        _storeIndices = storeIndices;
    }

    /// <summary>The name of its condition.</summary>
    public string Condition => _stored.Plan.Condition;

    /// <summary>Its trial, or null for a whole condition.</summary>
    public TaskEvent? Trial => _stored.Plan.Trial;

    /// <summary>The change of the magnitude, in percent of its run's baseline.</summary>
    public VoxelMap<float> Magnitude => field ??= Map(0);

    /// <summary>The change of the phase, in radians. Null under <see cref="Model.MagnitudeOnly"/>.</summary>
    public VoxelMap<float>? Phase => field ??= Components > 1 ? Map(1) : null;

    internal bool IsEstimable => _stored.IsEstimable;

    internal int Components => _stored.Components.Length;

    internal static List<EstimateMaps> Of(RunEvidence run, VoxelMask mask)
    {
        int[] storeIndices = run.Estimates.Count > 0 ? mask.IndicesIn(run.Voxels) : [];
        return run.Estimates.ConvertAll(stored => new EstimateMaps(stored, mask, storeIndices));
    }

    /// <summary>Writes the values inside the mask to their voxels in a flat array, with no map in between.</summary>
    internal void Scatter(int component, float[] volume)
    {
        int[] voxels = _mask.Voxels;
        for (int maskIndex = 0; maskIndex < voxels.Length; maskIndex++)
        {
            volume[voxels[maskIndex]] = At(component, _storeIndices[maskIndex]);
        }
    }

    private float At(int component, int storeIndex) =>
        IsEstimable ? _stored.Components[component][storeIndex] : float.NaN;

    private VoxelMap<float> Map(int component) =>
        new(_mask, Array.ConvertAll(_storeIndices, storeIndex => At(component, storeIndex)));
}
