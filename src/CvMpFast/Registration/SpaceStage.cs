using System.Numerics;
using System.Runtime.Intrinsics;
using CvMpFast.Data;
using CvMpFast.Preprocessing;
using CvMpFast.Runtime;

namespace CvMpFast.Registration;

/// <summary>Another package's registration: the run's image that it used, and the warp from the template.</summary>
internal sealed record GivenRegistration(Template Reference, Warp ToReference);

/// <summary>A fit's affine from voxel indices to the scanner's millimetres, and the images to register it to.</summary>
internal sealed record SpaceRequest(AffineMap ToScanner)
{
    public Template? Template { get; init; }

    public Anatomy? Anatomy { get; init; }

    public GivenRegistration? Given { get; init; }

    /// <summary>Labels in the template's space if there is one, and else in the scanner's.</summary>
    public SpatialImage? Atlas { get; init; }

    /// <summary>A mask in the template's space, and the name of its file.</summary>
    public (SpatialImage Image, string Name)? Mask { get; init; }

    /// <summary>The voxels' axis along which the phase was encoded, if the files say.</summary>
    public int? PhaseAxis { get; init; }
}

/// <summary>
/// Each registration that a fit has: of its run to the template and to its T1, and of that to the template.
/// </summary>
internal sealed record FitSpaces(CommonSpace? InTemplate, CommonSpace? InAnatomy, CommonSpace? AnatomyInTemplate);

/// <summary>
/// Registers the mean of a fit's first scans: run → T1 → template. A step that fails is passed over, so that the run
/// then goes to the template on its own.
/// </summary>
internal sealed class SpaceStage<T>(SpaceRequest request, string runName, bool warps, FitContext context, FitLog log)
    where T : unmanaged, ILanes<T>
{
    /// <summary>No head lies this far rotated in a scanner, so the header's axes are wrong.</summary>
    private const double WrongHeaderDegrees = 60;

    /// <summary>In millimetres: how far off the brain's edge may be, by way of a T1 and without one.</summary>
    private const double AnatomyDoubt = 6, TemplateDoubt = 10;

    /// <summary>
    /// Real runs correlate 1.4 to 1.8 times as well with their own T1 as with that mirrored, and no better with another
    /// person's.
    /// </summary>
    private const double LeastOverMirror = 1.2;

    /// <summary>
    /// A correlation below the first is noise. Only one head reaches the second, however symmetric it is.
    /// </summary>
    private const double NoCorrelation = 0.08, SureCorrelation = 0.55;

    private SpatialImage? _mean;
    private KnownAnatomy? _known;

    public FitSpaces Spaces { get; private set; } = new(null, null, null);

    /// <summary>
    /// Registers the first run's brightness. All runs lie on its grid, so later calls only repeat that.
    /// </summary>
    public KnownAnatomy Locate(Grid grid, float[] brightness)
    {
        if (_known is not null)
        {
            return _known;
        }

        context.Begin("register");
        float[] finite = Array.ConvertAll(brightness[..grid.Voxels], value => float.IsFinite(value) ? value : 0);
        _mean = new(grid, finite, request.ToScanner);
        Spaces = Register(_mean);

        // Without a template, a T1's brain is found by its shape, which is no surer than the run's own.
        var best = Spaces.InTemplate is { IsSound: true } space ? space : null;
        _known = new(
            best is null ? null : Inside(best, best.Template.Brain),
            best?.Kind == RegistrationKind.ThroughAnatomy ? AnatomyDoubt : TemplateDoubt,
            request.Mask is var (image, name) ? MaskOf(image, name) : null);
        context.Begin("read");
        return _known;

        bool[] Inside(CommonSpace common, SpatialImage mask) => common.Bring(mask, _mean, context).IsMarked;

        ImageSeries MaskOf(SpatialImage mask, string file)
        {
            bool[] isInside = Inside(
                best ?? throw new InputException(
                    $"{file}: it is in the template's space, to which {runName} could not be registered."),
                mask);
            return isInside.Contains(true)
                ? ImageSeries.From(grid, isInside, ArrayOrder.Fortran)
                : throw new InputException($"{file}: the mask has no voxel within the run's view.");
        }
    }

    public AtlasLabels? Label(VoxelMask mask) => request.Atlas is null
        ? null
        : new(request.Atlas, mask, Spaces.InTemplate is { } space ? space.CoordinateOf : _mean!.CoordinateOf);

    private FitSpaces Register(SpatialImage mean)
    {
        var (reference, ofAnatomy) = request.Anatomy?.Prepare<T>(request.Template, warps, context) ?? default;
        var inAnatomy = reference is null ? null : ToAnatomy(mean, reference, ofAnatomy);
        if (ofAnatomy is not null)
        {
            log.Add(ofAnatomy.IsSound
                ? AxesOf(request.Anatomy!.Name, ofAnatomy)
                : Diagnostic.AnatomyNotRegistered(request.Anatomy!.Name, ofAnatomy.Correlation!.Value));
        }

        if (request.Template is not { } template)
        {
            return new(null, inAnatomy, null);
        }

        if (inAnatomy is { IsSound: true } && ofAnatomy is { IsSound: true })
        {
            var toTemplate = ofAnatomy.Alignment.ToTemplate * inAnatomy.Alignment.ToTemplate;
            var affine = inAnatomy.Alignment with { ToTemplate = toTemplate };
            var toRun = ofAnatomy.ToImage.Then(inAnatomy.ToImage);
            var joined = new CommonSpace(RegistrationKind.ThroughAnatomy, mean, template, affine, toRun)
            {
                IsSound = true,
                HasField = warps,
            };
            return new(joined, inAnatomy, ofAnatomy);
        }

        var alone = request.Given is { } given ? ToReference(mean, template, given) : ToTemplate(mean, template);
        var (_, overlap, detail) = alone.Alignment;
        log.Add(!alone.IsSound ? Diagnostic.RegistrationFailed(runName, overlap, detail)
            : AxesOf(runName, alone) ?? Diagnostic.Registered(runName, overlap, detail, request.Given is not null));
        return new(alone, inAnatomy, ofAnatomy);
    }

    private static Diagnostic? AxesOf(string name, CommonSpace space) =>
        space.Alignment.Degrees is > WrongHeaderDegrees and var angle
            ? Diagnostic.HeaderAxesOverruled(name, angle)
            : null;

    /// <summary>The run without its gain is compared with the template's classes at their brightness in it.</summary>
    private static Deformation DeformationOf(SpatialImage even, Template template, Alignment alignment)
    {
        const double BlurPerVoxel = 0.4;

        // The brain's brightest class has vessels and marrow at its edge, and so can take up the run's bright rim.
        const int Brightest = TissueClasses.InBrain - 1;
        var fitted = alignment.Brightness;
        var brightness = fitted.WithElement(Brightest, Math.Min(fitted[Brightest], fitted[Brightest - 1]));
        var model = template.Classes[0].Image(brightness);
        return new(template, model, even, alignment.ToTemplate.Inverse())
        {
            Blur = BlurPerVoxel * Math.Cbrt(Math.Abs(even.ToSpace.Determinant)),
        };
    }

    private static SpatialImage Even(SpatialImage mean, Template template) =>
        CoilGain.Removed(mean, Anatomy.GainCell * template.Scale);

    private Alignment Align(SpatialImage mean, Template template, bool isRigid) =>
        new Registrar(new(mean, template.Scale), template, isRigid, context).Run();

    private CommonSpace ToReference(SpatialImage mean, Template template, GivenRegistration given)
    {
        var alignment = Align(mean, given.Reference, isRigid: true);
        var toRun = given.ToReference.Then(Warp.Of(alignment.ToTemplate.Inverse()));
        return new(RegistrationKind.Given, mean, template, alignment, toRun);
    }

    private CommonSpace ToTemplate(SpatialImage mean, Template template)
    {
        var alignment = Align(mean, template, isRigid: false);
        var affine = alignment.ToTemplate.Inverse();
        if (!warps || !alignment.IsSound)
        {
            return new(RegistrationKind.Affine, mean, template, alignment, Warp.Of(affine));
        }

        var deformation = DeformationOf(Even(mean, template), template, alignment);
        var (toRun, correlation) = deformation.Fit<T>(Deformation.OfRun, context);
        return new(RegistrationKind.Nonlinear, mean, template, alignment, toRun) { Correlation = correlation };
    }

    /// <summary>
    /// A run lies rigidly on its T1 but for the distortion, which is a shift along the phase's encoding.
    /// </summary>
    private CommonSpace ToAnatomy(SpatialImage mean, Template reference, CommonSpace? ofAnatomy)
    {
        var even = Even(mean, reference);
        var alignment = Align(even, reference, isRigid: true);
        var toIndices = alignment.ToTemplate * mean.ToSpace;
        Vector3[] axes = [.. Enumerable.Range(0, 3).Select(axis => Vector3.Normalize(toIndices.Column(axis)))];
        int phaseAxis = request.PhaseAxis ?? Enumerable.Range(0, 3).MaxBy(axis => Math.Abs(axes[axis].Y));
        log.Add(warps && request.PhaseAxis is null ? Diagnostic.PhaseAxisAssumed(runName, "ijk"[phaseAxis]) : null);
        var free = DeformationOf(even, reference, alignment);
        var (pose, inside) = RigidRefinement.Of<T>(free, context);
        alignment = alignment with { ToTemplate = pose.Inverse() };
        var levels = warps ? Deformation.OfDistortion : [Deformation.OfDistortion[^1] with { Steps = 0 }];
        var shift = free with { ToMoving = pose, Directions = [axes[phaseAxis]] };
        var (toRun, correlation) = shift.Fit<T>(levels, context);

        // A brain's other side has its contrast and its ventricles but not its folds, just as another person's has.
        var mirrored = free with { ToMoving = pose * Mirror(reference.Centre, ofAnatomy) };
        double stranger = RigidRefinement.Of<T>(mirrored, context).Correlation;
        bool isSound = alignment.IsSound
            && inside > Math.Clamp(LeastOverMirror * stranger, NoCorrelation, SureCorrelation);
        log.Add(isSound
            ? Diagnostic.RegisteredToAnatomy(runName, request.Anatomy!.Name, inside, stranger)
            : Diagnostic.AnatomyDoesNotMatch(runName, request.Anatomy!.Name, inside, stranger));
        var kind = warps ? RegistrationKind.RigidWithShift : RegistrationKind.Rigid;
        return new(kind, mean, reference, alignment, toRun) { Correlation = correlation, IsSound = isSound };
    }

    /// <summary>Exchanges left and right about a centre: the template's sides, or else the header's.</summary>
    private static AffineMap Mirror(Vector3 centre, CommonSpace? ofAnatomy)
    {
        var across = ofAnatomy is { IsSound: true }
            ? Vector3.Normalize(ofAnatomy.Alignment.ToTemplate.Pull(Vector3.UnitX))
            : Vector3.UnitX;
        var reflection = AffineMap.Of((i, j) => j == 3 ? 0 : (i == j ? 1 : 0) - (2 * across[i] * across[j]));
        return AffineMap.Shift(centre) * reflection * AffineMap.Shift(-centre);
    }
}
