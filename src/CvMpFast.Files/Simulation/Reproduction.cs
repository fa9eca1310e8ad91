using System.Text;
using CvMpFast.Files.Output;
using CvMpFast.Files.Report;
using CvMpFast.Scheduling;
using CvMpFast.Simulation;

namespace CvMpFast.Files.Simulation;

/// <summary>Reruns the paper's simulation studies with its three models and both methods.</summary>
/// <param name="DataSets">Random data sets of each kind.</param>
/// <param name="Settings">The seed and the threads.</param>
internal sealed record Reproduction(int DataSets, FitSettings Settings)
{
    private static readonly (Model Model, string Name)[] Models = [(Model.MagnitudeOnly, "MO"), (Model.RealImaginary, "CV-R&I"), (Model.MagnitudePhase, "CV-M&P")];
    private static readonly (Method Method, string Name)[] Methods = [(Method.Paper, "paper"), (Method.Collapsed, "collapsed")];
    private static readonly ScenarioKind[] Kinds = [ScenarioKind.Mag, ScenarioKind.Phase, ScenarioKind.Both];

    /// <summary>Saves the tables and pictures, and returns the tables as text.</summary>
    public string Run(OutputOptions output, IProgress<FitProgress>? progress, CancellationToken cancellation)
    {
        var folder = new OutputFolder(output.Folder, output.Overwrite, "reproduction.json");
        folder.Check();
        var single = Simulator.Simulate(new() { Seed = Settings.Seed });
        var singleMaps = FitAll(single, cancellation);

        // Whole data sets are the unit of work, since each fit is over in milliseconds.
        var scores = new Scores[Kinds.Length * DataSets][];
        using (var pool = new WorkerPool(Settings.Threads ?? Environment.ProcessorCount, Settings.Pin, cancellation))
        {
            pool.Run(() => pool.ForEach(scores.Length, i =>
            {
                var run = Simulator.Simulate(new() { Kind = Kinds[i / DataSets], Seed = Settings.Seed + (i % DataSets) });
                scores[i] = Array.ConvertAll(FitAll(run, pool.Cancellation), maps => Scores.Of(run.Truth, maps));
            }), () => progress?.Report(new("data sets", pool.Fraction)));
        }

        ScoreTable first = new("data", "model", "source"), third = new("data", "model", "source"), each = new("data", "seed", "model", "source");
        AddRows(first, ScenarioKind.Single, [Array.ConvertAll(singleMaps, maps => Scores.Of(single.Truth, maps))]);
        foreach (var (index, kind) in Kinds.Index())
        {
            AddRows(third, kind, scores[(index * DataSets)..((index + 1) * DataSets)]);
        }

        foreach (var (i, fit) in scores.SelectMany((fits, i) => fits.Select((_, fit) => (i, fit))))
        {
            each.Add(scores[i][fit], Word(Kinds[i / DataSets]), Invariant($"{Settings.Seed + (i % DataSets)}"), Models[fit / Methods.Length].Name, Methods[fit % Methods.Length].Name);
        }

        string text = Invariant($"Table 1: the single simulation\n{first}\nTable 3: means over {DataSets} random data sets of each kind\n{third}")
            + "\n'published' is the paper's own figure; 'paper' and 'collapsed' are this program's two methods.\n";
        var record = FitRecord.Head();
        (record["data_sets"], record["seed"]) = (DataSets, Settings.Seed);
        folder.Write(
            [
                ("tables.txt", Encoding.UTF8.GetBytes(text)), ("table1.tsv", Encoding.UTF8.GetBytes(first.ToTsv())), ("table3.tsv", Encoding.UTF8.GetBytes(third.ToTsv())),
                ("data_sets.tsv", Encoding.UTF8.GetBytes(each.ToTsv())), ("single_models.png", Comparison(single, singleMaps)),
                .. Methods.Select((method, m) => ($"single_{method.Name}.png", PanelSheet.TruthBesideEstimate(single.Truth, singleMaps[^(Methods.Length - m)]))),
            ],
            record, [], cancellation);
        return text;
    }

    private static string Word(ScenarioKind kind) => kind.ToString().ToLowerInvariant();

    private static void AddRows(ScoreTable table, ScenarioKind kind, Scores[][] dataSets)
    {
        foreach (var (index, (model, name)) in Models.Index())
        {
            table.Add(Published.Of(kind, model), Word(kind), name, "published");
            foreach (var (m, method) in Methods.Index())
            {
                table.Add(Scores.Mean([.. dataSets.Select(fits => fits[(index * Methods.Length) + m])]), Word(kind), name, method.Name);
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

    /// <summary>Each model with each method, on the calling thread's share of the CPUs.</summary>
    private ContrastMaps[] FitAll(SimulatedRun run, CancellationToken cancellation) =>
        [.. from model in Models
            from method in Methods
            select Activation.Fit([run.ToRun()], Settings with { Model = model.Model, Method = method.Method, Threads = 1, Pin = Pinning.Off }, cancellation: cancellation).Contrasts[0]];
}
