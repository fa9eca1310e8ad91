using CvMpFast.Data;
using CvMpFast.Files.Formats;
using CvMpFast.Files.Group;
using CvMpFast.Files.Output;
using CvMpFast.Group;
using CvMpFast.Registration;

namespace CvMpFast.Files.Bids;

/// <summary>
/// Reads a stored fit's maps onto a group's grid: those in the template's space, whose names start with
/// <paramref name="Prefix"/>, or else those in the scanner's, through an <paramref name="Alignment"/> that the group
/// made.
/// </summary>
internal sealed record FitInGroup(StoredFit Fit, string Prefix, Alignment? Alignment)
{
    private const string Mask = "mask.nii.gz";

    public ImageSpace Space => field ??= Fit.Open(Prefix + Mask).Header.Space;

    public bool IsSound => Alignment?.IsSound ?? (Prefix == "" || Fit.IsSoundlyRegistered);

    public bool Has(string label, string part) => Fit.Has(Prefix + MapFile.StatMap(label, part, "estimate"));

    /// <summary><paramref name="echoTimeFactor"/> brings its changes to the group's echo time.</summary>
    public Session AsSession(string label, ImageSpace target, double echoTimeFactor) =>
        new(Fit.Subject, Fit.Entities.Path, part => Read(label, part, target, (float)echoTimeFactor))
        {
            ConfirmedPhase = Fit.Has(Prefix + MapFile.ConfirmedMap(label)) ? () => Confirmed(label, target) : null,
            Motion = Fit.Motion,
            Warnings = Fit.Warnings,
            Registration = Alignment is null ? Fit.Alignment : (Alignment.Overlap, Alignment.Detail),
            Report = Fit.Report,
        };

    /// <summary>Its baseline on the group's grid.</summary>
    public float[] Anatomy(ImageSpace target) => Resampling(target)(Values(Fit.Baseline), false);

    private float[] Values(string name)
    {
        var file = Fit.Open(Prefix + name);
        return Space.Matches(file.Header.Space)
            ? file.FirstVolume()
            : throw new InputException($"{file.Name}: it is not on the grid of its fit's mask. Fit it again.");
    }

    private SubjectMaps Read(string label, string part, ImageSpace target, float echoTimeFactor)
    {
        float[] estimates = Values(MapFile.StatMap(label, part, "estimate"));
        float[] errors = Values(MapFile.StatMap(label, part, "error"));
        float[]? baseline = part == "mag" ? Values(Fit.Baseline) : null;
        for (int voxel = 0; voxel < estimates.Length; voxel++)
        {
            float unit = baseline is null ? echoTimeFactor
                : baseline[voxel] > 0 ? echoTimeFactor * 100 / baseline[voxel]
                : 0;
            estimates[voxel] *= unit;
            errors[voxel] *= unit;
        }

        var resample = Resampling(target);
        return new(resample(estimates, false), resample(errors, false));
    }

    private ConfirmedPhase Confirmed(string label, ImageSpace target)
    {
        float[] kinds = Resampling(target)(Values(MapFile.ConfirmedMap(label)), true);
        return new([.. Enumerable.Range(0, kinds.Length).Where(voxel => kinds[voxel] >= 2)], Fit.ClusterP);
    }

    /// <summary>Resamples a volume to the target's grid. The second argument says whether it holds labels.</summary>
    private Func<float[], bool, float[]> Resampling(ImageSpace target)
    {
        if (Alignment is null && Space.Matches(target))
        {
            return (values, _) => values;
        }

        var mask = new VoxelMask(new(Space.Grid), Array.ConvertAll(Values(Mask), value => value != 0));
        var toIndices = ((Alignment?.ToTemplate ?? AffineMap.Identity) * Space.ToScanner).Inverse() * target.ToScanner;
        var targetGrid = new SpatialImage(target.Grid, [], toIndices);
        var resampler = new MapResampler(mask, new(target.Grid), targetGrid.CoordinateOf);
        return (values, areLabels) =>
        {
            float[] byMaskIndex = Array.ConvertAll(mask.Voxels, voxel => values[voxel]);
            float[] resampled = areLabels ? resampler.Picked(byMaskIndex) : resampler.Linear(byMaskIndex);
            return new VoxelMap<float>(resampler.Mask, resampled).ToArray();
        };
    }
}
