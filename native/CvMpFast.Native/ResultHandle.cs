using System.Runtime.InteropServices;
using System.Text;
using CvMpFast.Files;
using CvMpFast.Files.Formats;
using CvMpFast.Files.Output;
using CvMpFast.Files.Report;
using CvMpFast.Preprocessing;

namespace CvMpFast.Native;

/// <summary>cvmp_result.</summary>
internal sealed unsafe class ResultHandle(FileFit fit) : IDisposable
{
    private readonly Dictionary<string, nint[]> _texts = [];

    public FileFit Fit => fit;

    private OutputFile[] Files => field ??= new ResultFiles(fit.Fitted).Files(new("."));

    /// <summary>A list of texts in native memory, which last as long as the result.</summary>
    public nint[] Texts(string list)
    {
        lock (_texts)
        {
            if (!_texts.TryGetValue(list, out nint[]? texts))
            {
                texts = _texts[list] = [.. Lines(list).Select(Marshal.StringToCoTaskMemUTF8)];
            }

            return texts;
        }
    }

    public void CopyMap(string? contrast, string? part, string stat, MapTarget target)
    {
        var maps = contrast is null
            ? null
            : fit.Result.Find(contrast) ?? throw new CallException(fit.Result.NoSuchContrast(contrast));
        switch (maps, maps?.Parts.FirstOrDefault(candidate => candidate.Part == part), stat)
        {
            case (null, _, "mask") when part is null:
                target.Fill(fit.Result.Mask, isInside => isInside ? 1 : 0);
                break;
            case (not null, _, "dseg") when part is null:
                target.Fill(maps.Kinds, kind => kind);
                break;
            case (not null, _, "confirmed") when part is null:
                target.Fill(maps.Confirmed ?? throw NoMap(part, stat), kind => kind);
                break;
            case (not null, _, "clusters") when part is null:
                target.Fill(maps.RegionNumbers ?? throw NoMap(part, stat), number => number);
                break;
            case (not null, _, "vein" or "source" or "tissue-percent") when part is null:
                var ofVeins = stat == "vein" ? maps.Vein : stat == "source" ? maps.Source : maps.TissuePercent;
                target.Fill(ofVeins ?? throw NoMap(part, stat), value => value);
                break;
            case (_, { } found, "confirmed-z"):
                target.Fill(found.ConfirmedZ ?? throw NoMap(part, stat), value => value);
                break;
            case (_, { } found, "active"):
                target.Fill(found.Active, isActive => isActive ? 1 : 0);
                break;
            case (_, var found, _):
                var map = found?.Statistics.FirstOrDefault(entry => entry.Stat == stat).Map;
                target.Fill(map ?? throw NoMap(part, stat), value => value);
                break;
        }
    }

    public void CopyRunMap(nuint run, string part, string stat, MapTarget target)
    {
        if (run >= (nuint)fit.Result.Runs.Count)
        {
            throw new CallException(Invariant($"There is no run {run}."));
        }

        var maps = fit.Result.Runs[(int)run].Statistics;
        var map = maps.FirstOrDefault(entry => entry.Part == part && entry.Stat == stat).Map;
        target.Fill(map ?? throw NoMap(part, stat), value => value);
    }

    public void WriteFile(string name, delegate* unmanaged<byte*, nuint, void*, void> receive, void* user)
    {
        Boundary.Required((byte*)receive);
        using var stream = new MemoryStream();
        (Array.Find(Files, file => file.Name == name) ?? throw new CallException($"This fit has no file '{name}'."))
            .WriteTo(stream);
        fixed (byte* bytes = stream.GetBuffer())
        {
            receive(bytes, (nuint)stream.Length, user);
        }
    }

    public void Dispose()
    {
        foreach (nint text in _texts.Values.SelectMany(list => list))
        {
            Marshal.FreeCoTaskMem(text);
        }
    }

    private static CallException NoMap(string? part, string stat) =>
        new($"This fit has no map '{stat}' of part '{part ?? "NULL"}'.");

    private static string[] Text(byte[] file) => [Encoding.UTF8.GetString(file)];

    private IEnumerable<string> Lines(string list) => list switch
    {
        "contrasts" => fit.Result.Contrasts.Select(contrast => contrast.Name),
        "files" => Files.Select(file => file.Name).Order(StringComparer.Ordinal),
        "notes" => fit.Result.Notes,
        "warnings" => fit.Result.Warnings,
        "clusters" => Text(ResultTables.Clusters(fit.Fitted)),
        "confirmed" => Text(RegionTables.Confirmed(ReportMaps.Of(fit.Fitted))),
        "design" => Text(ResultTables.Design(fit.Result, fit.Fitted.RunNumbers)),
        "motion" => Text(ResultTables.Motion(fit.Result, fit.Fitted.RunNumbers)),
        "methods" => [MethodsText.Of(fit.Fitted), MethodsText.Citation],
        "overview" => [Convert.ToBase64String(Overview.Draw(ReportMaps.Of(fit.Fitted)))],
        "json" => Text(Json.ToBytes(FitRecord.Of(fit.Fitted))),
        _ => throw new CallException($"There is no list '{list}'. There are contrasts, files, notes, warnings, "
            + "clusters, confirmed, design, motion, methods, overview and json."),
    };
}

/// <summary>The caller's buffer for a map.</summary>
internal readonly unsafe struct MapTarget(float* values, nuint count, int order)
{
    public void Fill<TValue>(VoxelMap<TValue> map, Func<TValue, float> convert)
        where TValue : unmanaged
    {
        var grid = map.Grid;
        if (count != (nuint)grid.Voxels || order is not (0 or 1))
        {
            throw new CallException(Invariant($"count is {count} and order is {order}, ")
                + Invariant($"but the map is {grid}, which is {grid.Voxels} values, and the order is 0 or 1."));
        }

        var target = new Span<float>(Boundary.Required(values), grid.Voxels);
        target.Clear();
        for (int maskIndex = 0; maskIndex < map.Values.Length; maskIndex++)
        {
            int voxel = map.Mask.Voxels[maskIndex];
            if (order == 0)
            {
                var (x, y, z) = grid.PositionOf(voxel);
                voxel = (((x * grid.Y) + y) * grid.Z) + z;
            }

            target[voxel] = convert(map.Values[maskIndex]);
        }
    }
}
