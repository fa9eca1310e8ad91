using System.IO.Compression;
using CvMpFast.Design;
using CvMpFast.Files.Tables;

namespace CvMpFast.Files.Output;

/// <summary>The tables of an output folder.</summary>
internal static class ResultTables
{
    public static byte[] Clusters(FileFit fit)
    {
        var table = new TsvWriter(["contrast", "kind", "sign", "size", "volume_mm3", "peak_x_mm", "peak_y_mm", "peak_z_mm", "peak_i", "peak_j", "peak_k", "effect", "probability", "z_score", "phase_effect"]);
        double volume = fit.Space.VoxelSize(0) * fit.Space.VoxelSize(1) * fit.Space.VoxelSize(2);
        foreach (var cluster in fit.Clusters)
        {
            var (i, j, k) = fit.Result.Grid.PositionOf(cluster.Peak);
            double[] place = Array.ConvertAll(fit.Space.ToMillimetres(cluster.Peak), value => Math.Round(value, 2) + 0);
            table.Add(
                cluster.Contrast.Name, cluster.KindName, cluster.Sign, cluster.Size, Math.Round(cluster.Size * volume, 2), place[0], place[1], place[2], i, j, k,
                cluster.Lead.Effect.At(cluster.Peak), cluster.Lead.Probability.At(cluster.Peak), cluster.Lead.Z?.At(cluster.Peak), cluster.Contrast.Phase?.Effect.At(cluster.Peak));
        }

        return table.ToBytes();
    }

    /// <summary>A run's columns with the task first. A phase regressor of its own comes last, as phase_NAME.</summary>
    public static List<Column> DesignColumns(RunDesign design)
    {
        var x = design.Magnitude;
        List<Column> columns = [.. x.Task, .. x.Columns[1..x.FirstTask], x.Columns[0], .. design.Phase == x ? [] : design.Phase.Task.Select(c => c with { Name = "phase_" + c.Name })];
        var taken = new HashSet<string>();
        return columns.ConvertAll(column => column with { Name = Enumerable.Range(1, columns.Count).Select(n => n == 1 ? column.Name : Invariant($"{column.Name}_{n}")).First(taken.Add) });
    }

    /// <summary>A row for each kept scan. Several runs follow each other, after a first column that numbers them.</summary>
    public static byte[] Design(FitResult result)
    {
        var runs = result.Runs.Select(run => DesignColumns(run.Design).ToDictionary(column => column.Name, column => column.Values)).ToList();
        string[] names = [.. runs.SelectMany(run => run.Keys).Distinct()];
        var table = new TsvWriter(runs.Count > 1 ? ["run", .. names] : names);
        foreach (var (index, run) in runs.Index())
        {
            for (int t = 0; t < result.Runs[index].Design.Times.Count; t++)
            {
                object?[] row = [.. names.Select(name => run.GetValueOrDefault(name)?[t])];
                table.Add(runs.Count > 1 ? [index + 1, .. row] : row);
            }
        }

        return table.ToBytes();
    }

    /// <summary>A row for each sweep of each chain. The paper's polar chain samples both parts at once, so its part is "both".</summary>
    public static byte[] Traces(FitResult result)
    {
        using var file = new MemoryStream();
        using (var gzip = new GZipStream(file, CompressionLevel.Fastest, leaveOpen: true))
        {
            var table = new TsvWriter(["contrast", "part", "parcel", "sweep", .. result.Contrasts[0].Parts[0].Chains[0].TraceNames]);
            foreach (var contrast in result.Contrasts)
            {
                bool isJoint = contrast.Parts is [var first, var second] && ReferenceEquals(first.Chains[0], second.Chains[0]);
                foreach (var (part, chain) in contrast.Parts.Take(isJoint ? 1 : 2).SelectMany(part => part.Chains.Select(chain => (part, chain))))
                {
                    foreach (var (sweep, values) in chain.Trace!.Chunk(chain.TraceNames.Length).Index())
                    {
                        table.Add([contrast.Name, isJoint ? "both" : part.Part, chain.Parcel, sweep + 1, .. values.Cast<object>()]);
                    }

                    table.MoveTo(gzip);
                }
            }
        }

        return file.ToArray();
    }
}
