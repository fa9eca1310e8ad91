using CvMpFast.Data;
using CvMpFast.Glm;

namespace CvMpFast.Inference;

/// <summary>
/// A region's veins: the share of its voxels that hold one, the share of the phase in and beside it that they explain,
/// and their mean source in radians, which is NaN if there is none.
/// </summary>
internal sealed record RegionVeins(double Share, double Explained, double MeanSource);

/// <summary>
/// The phase is the dipole field of a change of susceptibility χ, which a vein confines to a few voxels. So χ is fitted
/// in and beside the regions by the lasso, one voxel at a time:
///     minimise ½ Σ w (phase − dipole ∗ χ)² + Σ λ |χ| √precision.
/// A voxel is a source where the z of its own field, given the others, passes λ. That is a Bayes factor of exp(z²/2)
/// against prior odds of exp(−λ²/2), which gives its probability. The sizes are then fitted again without the penalty.
/// </summary>
internal sealed class VeinSources
{
    /// <summary>A voxel counts as a vein's above this probability, which is where it is a source.</summary>
    public const double Likely = 0.5;

    /// <summary>
    /// λ is the first of these. A vein changes its own voxel's magnitude, so λ falls by the second as the magnitude's
    /// |z| rises to the third. It also runs on into the next voxel, so λ then falls by the last beside another source,
    /// and rises by that elsewhere.
    /// </summary>
    private const float Limit = 5, MagnitudeRelief = 2, ClearZ = 4, NeighbourRelief = 1;

    /// <summary>A round sweeps all candidates once, and then the sources among them so many times.</summary>
    private const int Rounds = 4, Sweeps = 9;

    private readonly VoxelMask _mask;
    private readonly SourceResiduals? _residuals;

    public VeinSources(VoxelMask mask, List<ResponseRegion> regions, Estimates phase, float[] magnitudeZ)
    {
        _mask = mask;
        Probability = new float[mask.Count];
        Sources = new float[mask.Count];
        if (regions.Count == 0)
        {
            return;
        }

        _residuals = new(mask, phase);
        var taken = regions.SelectMany(region => region.MaskIndices).ToHashSet();
        var around = regions.ConvertAll(InAndBeside);
        var before = around.ConvertAll(_residuals.SumOfSquares);
        Fit([.. taken.Order().Select(maskIndex => new Candidate(maskIndex, _residuals, LimitAt(maskIndex)))]);
        Regions = [.. regions.Select((region, index) => Summary(region, around[index], before[index]))];

        // The voxels within two steps of a region, unless they are another's.
        int[] InAndBeside(ResponseRegion region) =>
        [
            .. region.MaskIndices, .. region.MaskIndices.SelectMany(Step).Distinct().SelectMany(Step).Where(taken.Add),
        ];

        float LimitAt(int maskIndex) =>
            Limit - (MagnitudeRelief * Math.Min(Math.Abs(magnitudeZ[maskIndex]) / ClearZ, 1));
    }

    public float[] Probability { get; }

    /// <summary>χ in radians, by mask index.</summary>
    public float[] Sources { get; }

    public RegionVeins[] Regions { get; } = [];

    private int[] Step(int maskIndex) =>
        [.. _mask.Around(maskIndex, 1, 0, 0), .. _mask.Around(maskIndex, 0, 1, 0), .. _mask.Around(maskIndex, 0, 0, 1)];

    private RegionVeins Summary(ResponseRegion region, int[] around, double sumOfSquares) => new(
        region.MaskIndices.Average(maskIndex => Probability[maskIndex] > Likely ? 1.0 : 0),
        sumOfSquares > 0 ? Math.Max(1 - (_residuals!.SumOfSquares(around) / sumOfSquares), 0) : 0,
        around.Select(at => (double)Sources[at]).Where(size => size != 0).DefaultIfEmpty(double.NaN).Average());

    private void Fit(List<Candidate> candidates)
    {
        candidates.RemoveAll(candidate => !(candidate.RootPrecision > 0));
        var sources = new List<Candidate>();
        for (int round = 0; round <= Rounds; round++)
        {
            // The first rounds find the clear sources, and the later ones follow them.
            if (round >= Rounds / 2 && round < Rounds)
            {
                var beside = sources.SelectMany(source =>
                    _mask.Around(source.MaskIndex, 1, 1, 1).Where(other => other != source.MaskIndex)).ToHashSet();
                candidates.ForEach(one => one.Shift = NeighbourRelief * (beside.Contains(one.MaskIndex) ? -1 : 1));
            }

            candidates.ForEach(candidate => Update(candidate, candidate.Penalty));
            sources = candidates.FindAll(candidate => Sources[candidate.MaskIndex] != 0);
            if (round == Rounds)
            {
                candidates.ForEach(one => Probability[one.MaskIndex] = one.Probability);
            }

            for (int sweep = 0; sweep < Sweeps; sweep++)
            {
                sources.ForEach(source => Update(source, round < Rounds ? source.Penalty : 0));
            }
        }
    }

    private void Update(Candidate candidate, float penalty)
    {
        ref float size = ref Sources[candidate.MaskIndex];
        candidate.Z = (_residuals!.Pull(candidate.Start) / candidate.RootPrecision) + (size * candidate.RootPrecision);
        float fitted = Math.Abs(candidate.Z) > penalty
            ? (candidate.Z - MathF.CopySign(penalty, candidate.Z)) / candidate.RootPrecision
            : 0;
        if (fitted != size)
        {
            _residuals.Subtract(candidate.Start, fitted - size);
            size = fitted;
        }
    }

    private sealed class Candidate(int maskIndex, SourceResiduals residuals, float limit)
    {
        public int MaskIndex { get; } = maskIndex;

        public int Start { get; } = residuals.Start(maskIndex);

        public float RootPrecision { get; } = MathF.Sqrt(residuals.Precision(residuals.Start(maskIndex)));

        public float Z { get; set; }

        public float Shift { get; set; }

        public float Penalty => limit + Shift;

        public float Probability => (float)(1 / (1 + Math.Exp(((Penalty * Penalty) - ((double)Z * Z)) / 2)));
    }
}
