using System.Text;
using CvMpFast.Files.Output;
using CvMpFast.Files.Report;
using CvMpFast.Runtime;
using CvMpFast.Simulation;
using static CvMpFast.Files.Simulation.ScenarioCatalog;

namespace CvMpFast.Files.Simulation;

/// <summary>Reruns the paper's simulation studies with its three models and both methods.</summary>
internal sealed record Reproduction(int DataSets, FitSettings Settings)
{
    private static readonly (Model Model, string Name)[] Models =
        [(Model.MagnitudeOnly, "MO"), (Model.RealImaginary, "CV-R&I"), (Model.MagnitudePhase, "CV-M&P")];

    private static readonly (Method Method, string Name)[] Methods =
        [(Method.Paper, "paper"), (Method.Collapsed, "collapsed")];

    private static readonly ScenarioKind[] Kinds = [ScenarioKind.Mag, ScenarioKind.Phase, ScenarioKind.Both];

    /// <summary>Saves the tables and pictures, and returns the tables as text.</summary>
    public string Run(OutputOptions output, IProgress<FitProgress>? progress, CancellationToken cancellation)
    {
        var folder = new OutputFolder(output.Folder, output.Overwrite, "reproduction.json");
        folder.Check();
        var single = Simulator.Simulate(new() { Seed = Settings.Seed });
        var singleMaps = FitAll(single, cancellation);
        var scores = ScoreRandomDataSets(progress, cancellation);

        ScoreTable first = new("data", "model", "source"), third = new("data", "model", "source");
        AddRows(first, ScenarioKind.Single, [Array.ConvertAll(singleMaps, maps => Scores.Of(single.Truth, maps))]);
        foreach (var (index, kind) in Kinds.Index())
        {
            AddRows(third, kind, scores[(index * DataSets)..((index + 1) * DataSets)]);
        }

        string text = $"Table 1: the single simulation\n{first}\n"
            + Invariant($"Table 3: means over {DataSets} random data sets of each kind\n{third}\n")
            + "'published' is the paper's own figure; 'paper' and 'collapsed' are this program's two methods.\n";
        List<(string, byte[])> files =
        [
            ("tables.txt", Encoding.UTF8.GetBytes(text)),
            ("table1.tsv", Encoding.UTF8.GetBytes(first.ToTsv())),
            ("table3.tsv", Encoding.UTF8.GetBytes(third.ToTsv())),
            ("data_sets.tsv", Encoding.UTF8.GetBytes(EachFit(scores).ToTsv())),
            ("single_models.png", Comparison(single, singleMaps)),
        ];
        foreach (var (method, maps) in Methods.Zip(singleMaps[^Methods.Length..]))
        {
            files.Add(($"single_{method.Name}.png", PanelSheet.TruthBesideEstimate(single.Truth, maps)));
        }

        var record = FitRecord.Head(("data_sets", DataSets), ("seed", Settings.Seed));
        folder.Write(files, record, [], cancellation);
        return text;
    }

    private static void AddRows(ScoreTable table, ScenarioKind kind, Scores[][] dataSets)
    {
        foreach (var (index, (model, name)) in Models.Index())
        {
            table.Add(Published.Of(kind, model), Word(kind), name, "published");
            foreach (var (m, method) in Methods.Index())
            {
                int fit = (index * Methods.Length) + m;
                table.Add(Scores.Mean([.. dataSets.Select(fits => fits[fit])]), Word(kind), name, method.Name);
            }
        }
    }

    private static byte[] Comparison(SimulatedRun run, ContrastMaps[] maps)
    {
        var sheet = new PanelSheet(run.Scenario.Grid, 1 + Models.Length);
        foreach (var (m, method) in Methods.Index())
        {
            sheet.AddKinds("truth", run.Truth.Kinds);
            foreach (var (index, model) in Models.Index())
            {
                sheet.AddKinds($"{model.Name}, {method.Name}", maps[(index * Methods.Length) + m].Kinds.ToArray());
            }
        }

        return sheet.ToPng();
    }

    /// <summary>The scores of every fit of every random data set, kind by kind.</summary>
    private Scores[][] ScoreRandomDataSets(IProgress<FitProgress>? progress, CancellationToken cancellation)
    {
        // Whole data sets are the unit of work, since each fit is over in milliseconds.
        var scores = new Scores[Kinds.Length * DataSets][];
        using var context = new FitContext(Settings.Threads, Settings.Pin, cancellation);
        return context.Run(ScoreAll, progress);

        Scores[][] ScoreAll()
        {
            context.Begin("data sets");
            context.ForEach(scores.Length, Score, isWholeStage: true);
            return scores;
        }

        void Score(int i)
        {
            var run = Simulator.Simulate(new() { Kind = Kinds[i / DataSets], Seed = Settings.Seed + (i % DataSets) });
            scores[i] = Array.ConvertAll(FitAll(run, context.Cancellation), maps => Scores.Of(run.Truth, maps));
        }
    }

    private ScoreTable EachFit(Scores[][] dataSets)
    {
        var table = new ScoreTable("data", "seed", "model", "source");
        foreach (var (i, fits) in dataSets.Index())
        {
            string kind = Word(Kinds[i / DataSets]), seed = Invariant($"{Settings.Seed + (i % DataSets)}");
            foreach (var (fit, scores) in fits.Index())
            {
                table.Add(scores, kind, seed, Models[fit / Methods.Length].Name, Methods[fit % Methods.Length].Name);
            }
        }

        return table;
    }

    /// <summary>Each model with each method, on the calling thread's share of the CPUs.</summary>
    private ContrastMaps[] FitAll(SimulatedRun run, CancellationToken cancellation) =>
        [.. from model in Models
            from method in Methods
            let settings = Settings with { Model = model.Model, Method = method.Method, Threads = 1, Pin = Pinning.Off }
            select Activation.Fit([run.ToRun()], settings, cancellation: cancellation).Contrasts[0]];
}
