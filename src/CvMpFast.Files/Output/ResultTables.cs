using CvMpFast.Data;
using CvMpFast.Files.Formats;
using CvMpFast.Files.Subject;

namespace CvMpFast.Files.Output;

internal static class ResultTables
{
    private static readonly string[] ClusterColumns =
    [
        "contrast", "kind", "sign", "size", "volume_mm3", "peak_x_mm", "peak_y_mm", "peak_z_mm",
        "peak_i", "peak_j", "peak_k", "effect", "probability", "z_score", "phase_effect", "p_fwe", "confirmed_kind",
    ];

    public static byte[] Clusters(SubjectFit fit)
    {
        var table = new TsvWriter(ClusterColumns);
        foreach (var cluster in fit.Result.Contrasts.SelectMany(contrast => contrast.Clusters))
        {
            var lead = cluster.Lead;
            int peak = cluster.Peak;
            var (i, j, k) = fit.Result.Grid.PositionOf(peak);

            // Adding 0 turns −0 into 0.
            double[] coordinate = Array.ConvertAll(fit.Space.ToMillimetres(peak), value => Math.Round(value, 2) + 0);
            table.Add(
                cluster.Contrast.Name, cluster.KindName, cluster.Sign,
                cluster.Size, Math.Round(cluster.Size * fit.Space.VoxelVolume, 2),
                coordinate[0], coordinate[1], coordinate[2], i, j, k,
                lead.Effect.At(peak), lead.Probability.At(peak), lead.Z?.At(peak),
                cluster.Contrast.Phase?.Effect.At(peak), cluster.FamilyWiseP,
                cluster.IsConfirmed ? cluster.NameOf(cluster.ConfirmedKind) : null);
        }

        return table.ToBytes();
    }

    /// <summary>A row for each kept scan. Several runs follow each other, and a first column numbers them.</summary>
    public static byte[] Design(FitResult result, int[] runNumbers)
    {
        var runs = result.Runs
            .Select(run => DesignColumns.Of(run.Design).ToDictionary(column => column.Name, column => column.Values))
            .ToList();
        string[] names = [.. runs.SelectMany(run => run.Keys).Distinct()];
        var table = new TsvWriter(runs.Count > 1 ? ["run", .. names] : names);
        foreach (var (index, run) in runs.Index())
        {
            for (int t = 0; t < result.Runs[index].Design.Times.Count; t++)
            {
                object?[] row = [.. names.Select(name => run.GetValueOrDefault(name)?[t])];
                table.Add(runs.Count > 1 ? [runNumbers[index], .. row] : row);
            }
        }

        return table.ToBytes();
    }

    /// <summary>A row for each kept scan. Several runs follow each other, and a last column numbers them.</summary>
    public static byte[] Motion(FitResult result, int[] runNumbers)
    {
        bool hasRuns = result.Runs.Count > 1;
        var table = new TsvWriter([.. Pose.Names, "framewise_displacement", .. hasRuns ? (string[])["run"] : []]);
        foreach (var (index, run) in result.Runs.Index())
        {
            var motion = run.Corrections.Motion;
            double[]? steps = motion?.FramewiseDisplacement;
            for (int scan = 0; scan < run.Design.Times.Count; scan++)
            {
                var values = Enumerable.Range(0, Pose.Parameters).Select(k => motion?.Poses[scan][k]);
                object?[] row = [.. values.Append(steps?[scan]).Select(value => (object?)(float?)(value + 0))];
                table.Add(hasRuns ? [.. row, runNumbers[index]] : row);
            }
        }

        return table.ToBytes();
    }

    public static void WriteTraces(FitResult result, Stream file)
    {
        using var gzip = Gzip.Writer(file);
        string[] traced = result.Contrasts[0].Parts[0].Chains[0].TraceNames;
        var table = new TsvWriter(["contrast", "part", "parcel", "sweep", .. traced]);
        foreach (var contrast in result.Contrasts)
        {
            // The paper's polar chain samples both parts at once.
            bool isJoint = contrast.Parts is [var one, var other] && ReferenceEquals(one.Chains[0], other.Chains[0]);
            foreach (var part in contrast.Parts.Take(isJoint ? 1 : 2))
            {
                WriteChains(contrast.Name, isJoint ? "both" : part.Part, part, table, gzip);
            }
        }
    }

    private static void WriteChains(string contrast, string partName, PartMaps part, TsvWriter table, Stream file)
    {
        foreach (var chain in part.Chains)
        {
            foreach (var (sweep, values) in chain.Trace!.Chunk(chain.TraceNames.Length).Index())
            {
                table.Add([contrast, partName, chain.Parcel, sweep + 1, .. values.Cast<object>()]);
            }

            table.MoveTo(file);
        }
    }
}
