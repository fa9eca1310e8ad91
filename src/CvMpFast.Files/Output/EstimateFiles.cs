using CvMpFast.Files.Formats;
using CvMpFast.Files.Subject;
using CvMpFast.Inference;

namespace CvMpFast.Files.Output;

/// <summary>What a fit leaves for a further analysis: the estimates of runs or trials, and regions' responses.</summary>
internal static class EstimateFiles
{
    private static readonly string[] Parts = ["mag", "phase"];

    /// <summary>An image for each part, and the table of their volumes.</summary>
    public static IEnumerable<OutputFile> Saved(SubjectFit fit)
    {
        var volumes = fit.Result.Runs.SelectMany((run, index) =>
            run.Estimates.Select(maps => (Run: fit.RunNumbers[index], Maps: maps))).ToList();
        if (volumes.Count == 0)
        {
            yield break;
        }

        bool areTrials = volumes[0].Maps.Trial is not null;
        string kind = areTrials ? "trials" : "runs";
        foreach (var (component, part) in Parts.Take(volumes[0].Maps.Components).Index())
        {
            yield return new($"desc-{kind}_part-{part}_stat-estimate_statmap.nii.gz", file => NiftiWriter.WriteSeries(
                file, volumes.Count, (index, volume) => volumes[index].Maps.Scatter(component, volume), fit.Space, 1));
        }

        var table = new TsvWriter(
            ["run", "trial_type", .. areTrials ? (string[])["onset", "duration"] : [], "estimable"]);
        volumes.ForEach(volume => table.Add(
        [
            volume.Run, volume.Maps.Condition,
            .. volume.Maps.Trial is { } trial ? (object[])[trial.Onset, trial.Duration] : [],
            volume.Maps.IsEstimable ? "yes" : "no",
        ]));
        yield return new($"{kind}.tsv", table.ToBytes);
    }

    /// <summary>responses.tsv: the confirmed regions of each contrast, and then the atlas's.</summary>
    public static byte[] Responses(SubjectFit fit)
    {
        var table = new TsvWriter(
            ["region", "trial_type", "part", "seconds", "estimate", "error", "contrast", "cluster", "index"]);
        foreach (var contrast in fit.Result.Contrasts.Where(contrast => contrast.Confirmed is not null))
        {
            foreach (var (index, courses) in contrast.TimeCourses.Index())
            {
                string name = Invariant($"{contrast.Name}:{index + 1}");
                Add(name, courses.Select(course => course.Responses), [contrast.Name, index + 1, null]);
            }
        }

        foreach (var (region, courses) in (fit.Result.Labels?.Regions ?? []).Zip(fit.Result.LabelledCourses))
        {
            string name = fit.SpaceFiles.Atlas!.NameOf(region.Label);
            Add(name, courses.Select(course => course.Responses), [null, null, region.Label]);
        }

        return table.ToBytes();

        void Add(string region, IEnumerable<ResponseShape[]> components, object?[] source)
        {
            foreach (var (shapes, part, unit) in components.Zip(Parts, [100, 1]))
            {
                foreach (var (condition, step, estimates, errors) in shapes)
                {
                    for (int i = 0; i < estimates.Length; i++)
                    {
                        table.Add(
                        [
                            region, condition, part, Math.Round(i * step, 3),
                            Phrases.AsTabled(unit * estimates[i]), Phrases.AsTabled(unit * errors[i]), .. source,
                        ]);
                    }
                }
            }
        }
    }
}
