using CvMpFast.Data;
using CvMpFast.Files.Formats;
using CvMpFast.Files.Group;
using CvMpFast.Files.Output;
using CvMpFast.Group;
using CvMpFast.Registration;

namespace CvMpFast.Files.Bids;

/// <summary>
/// Reads a stored fit's maps onto a group's grid. They are its maps in the template's space if it has those, and else
/// its own, through a registration that the group made.
/// </summary>
/// <param name="Fit">The fit.</param>
/// <param name="Prefix">What starts the names of the maps to read.</param>
/// <param name="Alignment">From those maps to the template, if they are not in its space.</param>
internal sealed record FitInGroup(StoredFit Fit, string Prefix, Alignment? Alignment)
{
    private const string Mask = "mask.nii.gz";

    public ImageSpace Space => field ??= Fit.Open(Prefix + Mask).Header.Space;

    public bool IsSound => Alignment?.IsSound ?? (Prefix == "" || Fit.IsSoundlyRegistered);

    public bool Has(string label, string part) => Fit.Has(Prefix + MapFile.StatMap(label, part, "estimate"));

    /// <param name="label">The contrast.</param>
    /// <param name="target">The group's grid.</param>
    /// <param name="toEchoTime">The factor that brings its changes to the group's echo time.</param>
    public Session AsSession(string label, ImageSpace target, double toEchoTime) =>
        new(Fit.Subject, Fit.Path, part => Read(label, part, target, (float)toEchoTime))
        {
            ConfirmedPhase = Fit.Has(Prefix + MapFile.ConfirmedMap(label)) ? () => Confirmed(label, target) : null,
            Motion = Fit.Motion,
            Warnings = Fit.Warnings,
            Registration = Alignment is null ? Fit.Alignment : (Alignment.Overlap, Alignment.Detail),
            Report = Fit.Report,
        };

    /// <summary>Its baseline on the group's grid.</summary>
    public float[] Anatomy(ImageSpace target) => Mover(target)(Values(Fit.Baseline), false);

    private float[] Values(string name)
    {
        var file = Fit.Open(Prefix + name);
        return Space.Matches(file.Header.Space)
            ? file.FirstVolume()
            : throw new InputException($"{file.Name}: it is not on the grid of its fit's mask. Fit it again.");
    }

    private SubjectMaps Read(string label, string part, ImageSpace target, float toEchoTime)
    {
        float[] estimates = Values(MapFile.StatMap(label, part, "estimate"));
        float[] errors = Values(MapFile.StatMap(label, part, "error"));
        float[]? baseline = part == "mag" ? Values(Fit.Baseline) : null;
        for (int voxel = 0; voxel < estimates.Length; voxel++)
        {
            float unit = baseline is null ? toEchoTime : baseline[voxel] > 0 ? toEchoTime * 100 / baseline[voxel] : 0;
            estimates[voxel] *= unit;
            errors[voxel] *= unit;
        }

        var move = Mover(target);
        return new(move(estimates, false), move(errors, false));
    }

    private ConfirmedPhase Confirmed(string label, ImageSpace target)
    {
        float[] kinds = Mover(target)(Values(MapFile.ConfirmedMap(label)), true);
        return new([.. Enumerable.Range(0, kinds.Length).Where(voxel => kinds[voxel] >= 2)], Fit.ClusterP);
    }

    /// <summary>Takes a whole volume to the target's grid. Its second argument says whether that has labels.</summary>
    private Func<float[], bool, float[]> Mover(ImageSpace target)
    {
        if (Alignment is null && Space.Matches(target))
        {
            return (values, _) => values;
        }

        var mask = new VoxelMask(new(Space.Grid), Array.ConvertAll(Values(Mask), value => value != 0));
        var toIndices = ((Alignment?.ToTemplate ?? AffineMap.Identity) * Space.ToScanner).Inverse() * target.ToScanner;
        var resampler = new MapResampler(mask, new(target.Grid), new SpatialImage(target.Grid, [], toIndices).CoordinateOf);
        return (values, areLabels) =>
        {
            float[] byMaskIndex = Array.ConvertAll(mask.Voxels, voxel => values[voxel]);
            return new VoxelMap<float>(resampler.Mask, areLabels ? resampler.Picked(byMaskIndex) : resampler.Linear(byMaskIndex))
                .ToArray();
        };
    }
}
