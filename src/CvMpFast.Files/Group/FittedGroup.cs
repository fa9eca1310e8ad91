using CvMpFast.Files.Report;
using CvMpFast.Glm;
using CvMpFast.Group;
using CvMpFast.Runtime;

namespace CvMpFast.Files.Group;

/// <summary>A group's result with its place and its inputs. The report and the folder are made from this.</summary>
internal sealed class FittedGroup
{
    private FittedGroup(GroupInputs inputs, GroupDesign design, GroupSettings settings, GroupResult result)
    {
        Inputs = inputs;
        Design = design;
        Settings = settings;
        Result = result;
        string[] labels = Labels.Distinct([.. design.Terms.Select(term => term.Name)]);
        var backdrop = Backdrop.OnOwnGrid("group", inputs.Space, result.Mask, Anatomy());
        Maps = new(result.Mask, [.. labels.Select(ForReport)], [backdrop])
        {
            Atlas = result.Labels is null ? null : new(result.Labels, inputs.Atlas!)
            {
                MeanOf = key => design.Terms[key.Contrast].Fit(result.LabelMeans[key.Part][key.Region]),
            },
        };
    }

    public GroupInputs Inputs { get; }

    public GroupDesign Design { get; }

    public GroupSettings Settings { get; }

    public GroupResult Result { get; }

    public ReportMaps Maps { get; }

    public List<GroupSubject> Subjects => Inputs.Source.Subjects;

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
            var job = new GroupJob(inputs.Source, inputs.Design(), inputs.Allowed(), settings, context)
            {
                Log = inputs.Log,
                Atlas = inputs.Atlas?.Image,
            };
            return new(inputs, job.Design, settings, VectorWidth.Run<GroupResult, GroupJob>(job));
        }
    }

    /// <summary>With no image to draw on, the count of subjects shows where the brain is.</summary>
    private float[] Anatomy() => Inputs.Anatomy?.On(Inputs.Space.Grid, Inputs.Space.ToScanner).Values
        ?? Result.Subjects.ToArray();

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

        string mean = "the subjects' mean" + (Inputs.Covariates.Count > 0 ? ", at the covariates' means" : "");
        return new(contrast.Name, label, [.. parts], contrast.Regions)
        {
            Definition = index == 0 ? mean : Inputs.Covariates[index - 1].Definition,
            Kinds = contrast.Confirmed.Values,
            Confirmed = contrast.Confirmed.Values,
            Extras = extras,
        };
    }
}
