using System.Numerics;
using CvMpFast.Data;
using CvMpFast.Files.Subject;
using CvMpFast.Registration;

namespace CvMpFast.Files.Report;

/// <summary>The run in the template's space, under the template's contours.</summary>
internal static class RegistrationCheck
{
    /// <summary>A slice's pixels along each side. Each is a millimetre of a human head.</summary>
    private const int Side = 200;

    private const string Good = "The yellow line follows the edge of the brain, and the red lines its ventricles and "
        + "white matter. The run lacks signal above the sinuses and ears, and its folds are not the template's.";

    /// <summary>Each slice's directions across and up, and its centre's offset from that of the brain.</summary>
    private static readonly (Vector3 Across, Vector3 Up, Vector3 Offset)[] Slices =
    [
        (Vector3.UnitX, Vector3.UnitY, new(0, 0, -25)), (Vector3.UnitX, Vector3.UnitY, new(0, 0, 5)),
        (Vector3.UnitX, Vector3.UnitY, new(0, 0, 40)), (Vector3.UnitX, Vector3.UnitZ, new(0, 0, 0)),
        (Vector3.UnitY, Vector3.UnitZ, new(8, 0, 0)), (Vector3.UnitY, Vector3.UnitZ, new(-35, 0, 0)),
    ];

    public static Check? Of(SubjectFit fit) => fit.Result.CommonSpace is not { } common
        ? null
        : new("Registration to the template", CheckState.ForInspection, Good, () => Evidence(common))
        {
            Trouble = fit.Result.HasWarning(WarningCodes.RegistrationFailed)
                ? "the registration may have failed"
                : null,
        };

    private static Html Evidence(CommonSpace common)
    {
        var fit = common.Alignment;
        string stretches = Phrases.And(fit.Stretches.Select(stretch => Invariant($"{stretch:F2}")));
        string steps = common.IsGiven
            ? "The run was aligned rigidly to the derivative's reference image, whose transforms lead on from there."
            : Invariant($"The run was rotated by {fit.Degrees:F0} degrees, and stretched by {stretches}.");
        var pictures = Slices.Select(slice => Html.Of(
            $"""<img alt="A slice of the run" src="data:image/png;base64,{Html.Raw(Draw(common, slice))}">"""));
        return $"""
            <p>{steps} The brains overlap by {100 * fit.Overlap:F0}%, and their detail correlates {fit.Detail:F2}.</p>
            <div class="slices">{pictures}</div>
            """;
    }

    private static string Draw(CommonSpace common, (Vector3 Across, Vector3 Up, Vector3 Offset) slice)
    {
        // The contours are at these shares of the template's median: its edge, and its brighter tissue.
        const float Edge = 0.35f, Inner = 1.04f;
        var template = common.Template;
        float bright = HeadPoints.Bright(common.Mean.Values);
        var tissues = new int[Side + 1, Side + 1];
        for (int x = 0; x <= Side; x++)
        {
            for (int y = 0; y <= Side; y++)
            {
                float share = template.Image.Linear(CoordinateOf(x, y)) / template.Median;
                tissues[x, y] = share > Inner ? 2 : share > Edge ? 1 : 0;
            }
        }

        var picture = new Picture(Side, Side);
        picture.Plane(0, 0, (Side, Side), (Side, Side), (x, y) =>
        {
            int here = tissues[x, y], other = tissues[x + 1, y] != here ? tissues[x + 1, y] : tissues[x, y + 1];
            var grey = Colour.Grey(common.Mean.Linear(common.ToRun.Forward(CoordinateOf(x, y))) / bright);
            return here == other ? grey : Math.Min(here, other) == 0 ? Colour.Positive[^1] : Colour.Positive[0];
        });
        return Convert.ToBase64String(Png.Of(picture));

        Vector3 CoordinateOf(int x, int y) => template.Centre + ((float)template.Scale
            * (slice.Offset + ((x - (Side / 2)) * slice.Across) + ((y - (Side / 2)) * slice.Up)));
    }
}
