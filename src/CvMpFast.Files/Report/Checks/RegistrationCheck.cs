using System.Numerics;
using CvMpFast.Files.Subject;
using CvMpFast.Registration;

namespace CvMpFast.Files.Report;

/// <summary>Each step of the registration: an image under the outlines of what it was registered to.</summary>
internal static class RegistrationCheck
{
    /// <summary>A slice's pixels along each side. Each is a millimetre of a human head.</summary>
    private const int Side = 200;

    private const string Lines = "The yellow line follows the edge of the brain, and the red lines its ventricles and "
        + "white matter. ";

    private const string LostSignal = "The run lacks signal above the sinuses and ears";

    /// <summary>Each slice's directions across and up, and its centre's offset from that of the brain.</summary>
    private static readonly (Vector3 Across, Vector3 Up, Vector3 Offset)[] Slices =
    [
        (Vector3.UnitX, Vector3.UnitY, new(0, 0, -25)), (Vector3.UnitX, Vector3.UnitY, new(0, 0, 5)),
        (Vector3.UnitX, Vector3.UnitY, new(0, 0, 40)), (Vector3.UnitX, Vector3.UnitZ, new(0, 0, 0)),
        (Vector3.UnitY, Vector3.UnitZ, new(8, 0, 0)), (Vector3.UnitY, Vector3.UnitZ, new(-35, 0, 0)),
    ];

    public static Check?[] Of(SubjectFit fit)
    {
        var (inTemplate, inAnatomy, ofAnatomy) = fit.Result.Spaces;
        return
        [
            Of(inAnatomy, "Registration to the T1", LostSignal + ".", "the run does not match its T1"),
            Of(ofAnatomy, "The T1 in the template's space", "No skull lies inside it.", "the T1 did not register"),
            Of(inTemplate, "Registration to the template", LostSignal + ", and its small folds are not the template's.",
                "the registration may have failed"),
        ];
    }

    private static Check? Of(CommonSpace? step, string title, string good, string trouble) => step is null
        ? null
        : new(title, CheckState.Good, Lines + good, () => Evidence(step)) { Trouble = step.IsSound ? null : trouble };

    private static Html Evidence(CommonSpace step)
    {
        var fit = step.Alignment;
        string stretches = Phrases.And(fit.Stretches.Select(stretch => Invariant($"{stretch:F2}")));
        string affine = Invariant($"It was rotated by {fit.Degrees:F0} degrees");
        string done = step.Kind switch
        {
            RegistrationKind.Given =>
                "The run was aligned rigidly to the derivative's reference image, whose transforms lead on from there.",
            RegistrationKind.ThroughAnatomy => "The run went through both steps above.",
            RegistrationKind.Rigid => $"{affine}.",
            RegistrationKind.RigidWithShift => $"{affine}, and shifted along the phase's encoding for its distortion.",
            _ => $"{affine}, and stretched by {stretches}{(step.HasField ? ". Then it was warped" : "")}.",
        };
        string figures = step.Kind == RegistrationKind.ThroughAnatomy ? ""
            : Invariant($"The brains overlap by {100 * fit.Overlap:F0}%, and their detail correlates {fit.Detail:F2}")
                + (step.Correlation is { } local ? Invariant($". The local correlation ends at {local:F2}.") : ".");
        var pictures = Slices.Select(slice => Html.Of(
            $"""<img alt="A slice under the outlines" src="data:image/png;base64,{Html.Raw(Draw(step, slice))}">"""));
        return $"""
            <p>{done} {figures}</p>
            <div class="slices">{pictures}</div>
            """;
    }

    private static string Draw(CommonSpace step, (Vector3 Across, Vector3 Up, Vector3 Offset) slice)
    {
        // The inner outline is at this share of the brain's median.
        const float Inner = 1.04f;
        var template = step.Template;
        float bright = step.Image.Bright;
        var tissues = new int[Side + 1, Side + 1];
        for (int x = 0; x <= Side; x++)
        {
            for (int y = 0; y <= Side; y++)
            {
                var point = CoordinateOf(x, y);
                tissues[x, y] = !template.IsInBrain(point) ? 0
                    : template.Image.Linear(point) > Inner * template.Median ? 2
                    : 1;
            }
        }

        var picture = new Picture(Side, Side);
        picture.Plane(0, 0, (Side, Side), (Side, Side), (x, y) =>
        {
            int here = tissues[x, y], other = tissues[x + 1, y] != here ? tissues[x + 1, y] : tissues[x, y + 1];
            var grey = Colour.Grey(step.Image.Linear(step.ToImage.Forward(CoordinateOf(x, y))) / bright);
            return here == other ? grey : Math.Min(here, other) == 0 ? Colour.Positive[^1] : Colour.Positive[0];
        });
        return Convert.ToBase64String(Png.Of(picture));

        Vector3 CoordinateOf(int x, int y) => template.Centre + ((float)template.Scale
            * (slice.Offset + ((x - (Side / 2)) * slice.Across) + ((y - (Side / 2)) * slice.Up)));
    }
}
