using CvMpFast.Files.Formats;
using CvMpFast.Files.Report;
using CvMpFast.Glm;
using CvMpFast.Group;
using CvMpFast.Runtime;

namespace CvMpFast.Files.Group;

/// <summary>A group's result with its inputs. The report and the folder are made from this.</summary>
internal sealed record FittedGroup(GroupInputs Inputs, GroupDesign Design, GroupSettings Settings, GroupResult Result)
{
    public List<GroupSubject> Subjects => Inputs.Subjects;

    public string Model => Result.HasErrors ? "mixed effects" : "least squares";

    /// <summary>What the test compares with the sign flips.</summary>
    public string Statistic => Settings.Test switch
    {
        GroupTest.Cluster => "cluster mass",
        GroupTest.Tfce => "TFCE",
        _ => "|z|",
    };

    public ReportMaps Maps => field ??= MakeMaps();

    public Verdict Verdict => new(Maps, Result.Warnings, checks: []);

    /// <summary>Gathers the inputs and fits them, both on the workers.</summary>
    public static FittedGroup Of(
        Func<FitContext, GroupInputs> gather,
        GroupSettings settings,
        IProgress<FitProgress>? progress,
        CancellationToken cancellation)
    {
        using var context = new FitContext(settings.Threads, settings.Pin, cancellation);
        return context.Run(Fit, progress);

        FittedGroup Fit()
        {
            context.Begin("open");
            var inputs = gather(context);
            inputs.Log.Add(inputs.Atlas?.Log.Diagnostics ?? []);
            var space = inputs.Space;
            new VoxelSize(space.VoxelSize(0), space.VoxelSize(1), space.VoxelSize(2)).Check(inputs.Title);
            new ViewSpace(space).CheckSlices(settings.Slices, "the maps");

            // The design is checked before any map is read.
            var design = new GroupDesign(inputs.Subjects.Count, inputs.Variables, settings.Comparisons);
            var pipeline = new GroupPipeline(inputs.Subjects, design, inputs.Allowed(), settings, context)
            {
                Parts = inputs.Parts,
                Log = inputs.Log,
                Atlas = inputs.Atlas?.Image,
            };
            return new(inputs, design, settings, VectorWidth.Run<GroupResult, GroupPipeline>(pipeline));
        }
    }

    private ReportMaps MakeMaps()
    {
        // With no image to draw on, the count of subjects shows where the brain is.
        var space = Inputs.Space;
        float[] anatomy = Inputs.Anatomy?.On(space.Grid, space.ToScanner).Values ?? Result.Subjects.ToArray();
        string[] labels = Labels.Distinct([.. Design.Terms.Select(term => term.Name)]);
        var backdrop = Backdrop.OnOwnGrid(Inputs.SpaceName ?? "the maps' own", space, Result.Mask, anatomy);
        return new(Result.Mask, [.. labels.Select(ForReport)], [backdrop])
        {
            FigureBackdrop = () =>
                Inputs.Brain is { } template ? backdrop.Finer(template, space.ToScanner.Inverse().Apply) : backdrop,
            Slices = Settings.Slices,
            HasQ = Settings.FalseDiscoveryRate is not null,
            Atlas = Result.Labels is null ? null : new(Result.Labels, Inputs.Atlas!, (contrast, part, region) =>
                Design.Terms[contrast].Fit(Result.LabelMeans[part][region])),
        };
    }

    private string UnitOf(GroupPart part) => !Inputs.HasUnits ? "" : part.Part == "phase" ? "rad" : "%";

    private ReportContrast ForReport(string label, int index)
    {
        var contrast = Result.Contrasts[index];
        var parts = contrast.Parts.Select(part =>
            new ReportPart(part.Part, part.Estimate, part.Error, UnitOf(part)) { Scores = part.Z.Values });
        List<ExtraMap> extras = [new("subjects", "Subjects with data", Result.Subjects.Values, Subjects.Count)];
        if (Result.Responders is { } responders)
        {
            string title = Invariant($"Subjects with a confirmed phase response within {responders.Radius:G2} mm");
            extras.Insert(0, new("phase responders", title, responders.Counts, Subjects.Count));
        }

        return new(contrast.Name, label, [.. parts], contrast.Regions)
        {
            Definition = Design.Terms[index].Definition,
            HasSign = Design.Terms[index].HasSign,
            Kinds = contrast.Confirmed.Values,
            Confirmed = contrast.Confirmed.Values,
            Extras = extras,
        };
    }
}
