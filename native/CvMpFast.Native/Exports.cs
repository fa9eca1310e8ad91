using System.Runtime.InteropServices;
using System.Text.Json.Nodes;
using CvMpFast.Data;
using CvMpFast.Files;
using CvMpFast.Files.Bids;
using CvMpFast.Files.Formats;
using CvMpFast.Glm;
using static CvMpFast.Native.Boundary;

namespace CvMpFast.Native;

/// <summary>The flags of cvmp_result_save and cvmp_bids.</summary>
[Flags]
internal enum Flags : uint
{
    Overwrite = 1,
    NoReport = 2,
    DryRun = 4,
}

/// <summary>The kinds of handle, numbered as in launch/library.c.</summary>
internal enum HandleKind
{
    Options,
    Run,
    Result,
}

/// <summary>
/// The engine's side of each function in cvmp.h, which documents them. launch/library.c calls these with its buffer
/// for the message.
/// </summary>
internal static unsafe class Exports
{
    private const int MostRuns = 10_000;
    private const Flags SavingFlags = Flags.Overwrite | Flags.NoReport;

    [UnmanagedCallersOnly(EntryPoint = "cvmp_engine_options_create")]
    private static Status OptionsCreate(byte* message, nint* options) =>
        Guard(message, () => Create(options, () => new OptionsHandle()));

    [UnmanagedCallersOnly(EntryPoint = "cvmp_engine_options_set")]
    private static Status OptionsSet(byte* message, nint options, byte* name, byte* value) =>
        Guard(message, () => Get<OptionsHandle>(options, "options").Set(Text(name), Text(value)));

    [UnmanagedCallersOnly(EntryPoint = "cvmp_engine_options_set_progress")]
    private static Status OptionsSetProgress(
        byte* message, nint options, delegate* unmanaged<byte*, double, void*, int> callback, void* user) =>
        Guard(message, () => Get<OptionsHandle>(options, "options").SetProgress(callback, user));

    [UnmanagedCallersOnly(EntryPoint = "cvmp_engine_run_create")]
    private static Status RunCreate(byte* message, nint* run) =>
        Guard(message, () => Create(run, () => new RunHandle()));

    [UnmanagedCallersOnly(EntryPoint = "cvmp_engine_run_set_file")]
    private static Status RunSetFile(byte* message, nint run, byte* name, byte* path) =>
        Guard(message, () => RunOf(run).SetFile(Text(name), Text(path)));

    [UnmanagedCallersOnly(EntryPoint = "cvmp_engine_run_set_array")]
    private static Status RunSetArray(
        byte* message, nint run, byte* name, byte* data, int type, long* shape, long* strides) =>
        Guard(message, () => RunOf(run).SetArray(
            Text(name), (nint)Required(data), type, new(Required(shape), 4), new(strides, strides is null ? 0 : 4)));

    [UnmanagedCallersOnly(EntryPoint = "cvmp_engine_run_set_affine")]
    private static Status RunSetAffine(byte* message, nint run, byte* name, double* affine) =>
        Guard(message, () => RunOf(run).SetAffine(Text(name), Column(Required(affine), 16)));

    [UnmanagedCallersOnly(EntryPoint = "cvmp_engine_run_set_timing")]
    private static Status RunSetTiming(byte* message, nint run, double repetitionTime, double startTime) =>
        Guard(message, () => RunOf(run).SetTiming(repetitionTime, startTime));

    [UnmanagedCallersOnly(EntryPoint = "cvmp_engine_run_set_regressor")]
    private static Status RunSetRegressor(byte* message, nint run, byte* name, double* values, nuint count) =>
        Guard(message, () => RunOf(run).SetRegressor(Text(name), Column(values, count)));

    [UnmanagedCallersOnly(EntryPoint = "cvmp_engine_run_add_regressor")]
    private static Status RunAddRegressor(byte* message, nint run, byte* name, double* values, nuint count) =>
        Guard(message, () => RunOf(run).AddRegressor(new(Text(name), Column(values, count))));

    [UnmanagedCallersOnly(EntryPoint = "cvmp_engine_run_add_event")]
    private static Status RunAddEvent(
        byte* message, nint run, byte* condition, double onset, double duration, double modulation) =>
        Guard(message, () => RunOf(run).Add(new TaskEvent(Text(condition), onset, duration, modulation)));

    [UnmanagedCallersOnly(EntryPoint = "cvmp_engine_run_add_event_column")]
    private static Status RunAddEventColumn(byte* message, nint run, byte* name, byte** cells, nuint count) =>
        Guard(message, () => RunOf(run).AddEventColumn(Text(name), Cells(cells, count)));

    [UnmanagedCallersOnly(EntryPoint = "cvmp_engine_run_add_confound")]
    private static Status RunAddConfound(byte* message, nint run, byte* name, double* values, nuint count) =>
        Guard(message, () => RunOf(run).Add(new Confound(Text(name), Column(values, count))));

    [UnmanagedCallersOnly(EntryPoint = "cvmp_engine_fit")]
    private static Status Fit(byte* message, nint* runs, nuint count, nint options, nint* result) =>
        Guard(message, () => Create(result, () => FitRuns(runs, count, OptionsHandle.OrDefault(options))));

    [UnmanagedCallersOnly(EntryPoint = "cvmp_engine_result_shape")]
    private static Status ResultShape(byte* message, nint result, long* shape) =>
        Guard(message, () => WriteShape(ResultOf(result).Fit.Result.Grid, Required(shape)));

    [UnmanagedCallersOnly(EntryPoint = "cvmp_engine_result_count")]
    private static Status ResultCount(byte* message, nint result, byte* list, nuint* count) =>
        Guard(message, () => *Required(count) = (nuint)ResultOf(result).Texts(Text(list)).Length);

    [UnmanagedCallersOnly(EntryPoint = "cvmp_engine_result_text")]
    private static Status ResultText(byte* message, nint result, byte* list, nuint index, nint* text) =>
        Guard(message, () => *Required(text) = Item(ResultOf(result).Texts(Text(list)), index));

    [UnmanagedCallersOnly(EntryPoint = "cvmp_engine_result_map")]
    private static Status ResultMap(
        byte* message, nint result, byte* contrast, byte* part, byte* stat, float* values, nuint count, int order) =>
        Guard(message, () => ResultOf(result).CopyMap(
            OptionalText(contrast), OptionalText(part), Text(stat), new(values, count, order)));

    [UnmanagedCallersOnly(EntryPoint = "cvmp_engine_result_run_map")]
    private static Status ResultRunMap(
        byte* message, nint result, nuint run, byte* part, byte* stat, float* values, nuint count, int order) =>
        Guard(message, () => ResultOf(result).CopyRunMap(run, Text(part), Text(stat), new(values, count, order)));

    [UnmanagedCallersOnly(EntryPoint = "cvmp_engine_result_file")]
    private static Status ResultFile(
        byte* message, nint result, byte* name, delegate* unmanaged<byte*, nuint, void*, void> receive, void* user) =>
        Guard(message, () => ResultOf(result).WriteFile(Text(name), receive, user));

    [UnmanagedCallersOnly(EntryPoint = "cvmp_engine_result_save")]
    private static Status ResultSave(byte* message, nint result, byte* folder, Flags flags) =>
        Guard(message, () => ResultOf(result).Fit.Save(Output(Text(folder), flags, SavingFlags)));

    [UnmanagedCallersOnly(EntryPoint = "cvmp_engine_check_output")]
    private static Status CheckOutput(byte* message, byte* folder, Flags flags) =>
        Guard(message, () => Output(Text(folder), flags, SavingFlags).Check());

    [UnmanagedCallersOnly(EntryPoint = "cvmp_engine_bids")]
    private static Status Bids(
        byte* message, byte* source, byte* target, byte* participant, byte* task, byte* mask, nint options,
        Flags flags, delegate* unmanaged<byte*, void*, void> outcome, void* user) => Guard(message, () =>
    {
        var settings = OptionsHandle.OrDefault(options);
        settings.RequireOfStudy();
        var output = Output(Text(target), flags, SavingFlags | Flags.DryRun);
        var study = settings.Study with
        {
            Source = Text(source),
            Output = output.Folder,
            Participants = Setting.Words(OptionalText(participant) ?? "", ','),
            Tasks = Setting.Words(OptionalText(task) ?? "", ','),
            Mask = OptionalText(mask),
            Overwrite = output.Overwrite,
            WithReport = output.Report,
            IsDryRun = flags.HasFlag(Flags.DryRun),
        };
        var outcomes = settings.Run((progress, cancellation) => settings.IsGroupLevel
            ? new GroupStudy(study, settings.GroupSettings).Run(progress, cancellation).ToList()
            : [.. study.Run(progress, cancellation)]);
        if (outcome is null)
        {
            return;
        }

        foreach (var unit in outcomes)
        {
            fixed (byte* json = Terminated(ToJson(unit)))
            {
                outcome(json, user);
            }
        }
    });

    [UnmanagedCallersOnly(EntryPoint = "cvmp_engine_group")]
    private static Status Group(byte* message, byte* folder, byte* mask, nint options, Flags flags) =>
        Guard(message, () => FitGroup(
            Get<OptionsHandle>(options, "options"), OptionalText(mask), Output(Text(folder), flags, SavingFlags)));

    [UnmanagedCallersOnly(EntryPoint = "cvmp_engine_destroy")]
    private static Status DestroyHandle(byte* message, nint handle, HandleKind kind) => Guard(message, () =>
    {
        Action<nint> destroy = kind switch
        {
            HandleKind.Options => Destroy<OptionsHandle>,
            HandleKind.Run => Destroy<RunHandle>,
            _ => Destroy<ResultHandle>,
        };
        destroy(handle);
    });

    private static RunHandle RunOf(nint run) => Get<RunHandle>(run, "run");

    private static ResultHandle ResultOf(nint result) => Get<ResultHandle>(result, "result");

    private static void WriteShape(Grid grid, long* shape) => (shape[0], shape[1], shape[2]) = (grid.X, grid.Y, grid.Z);

    private static nint Item(nint[] texts, nuint index) => index < (nuint)texts.Length
        ? texts[index]
        : throw new CallException(Invariant($"index is {index}, and the list has {texts.Length} texts."));

    private static string ToJson(UnitOutcome unit) => new JsonObject
    {
        ["subject"] = unit.Subject,
        ["task"] = unit.Task,
        ["name"] = unit.Name,
        ["status"] = unit.StatusName,
        ["message"] = unit.Message,
        ["warnings"] = Json.List(unit.Warnings),
    }.ToJsonString();

    private static OutputOptions Output(string folder, Flags flags, Flags allowed) => (flags & ~allowed) == 0
        ? new(folder) { Overwrite = flags.HasFlag(Flags.Overwrite), Report = !flags.HasFlag(Flags.NoReport) }
        : throw new CallException(Invariant($"flags is {(uint)flags}, with a bit that this function does not know."));

    private static ResultHandle FitRuns(nint* runs, nuint count, OptionsHandle options)
    {
        if (count is 0 or > MostRuns)
        {
            throw new CallException(Invariant($"count is {count}, and a fit has 1 to {MostRuns} runs."));
        }

        options.RequireOfFit();
        nint[] handles = new ReadOnlySpan<nint>(Required(runs), (int)count).ToArray();
        RunFiles[] files = Array.ConvertAll(handles, run => RunOf(run).ToFiles());
        var fit = options.Run(
            (progress, cancellation) => FileFit.Run(files, options.Settings, output: null, progress, cancellation));
        return new(fit);
    }

    private static void FitGroup(OptionsHandle options, string? mask, OutputOptions output)
    {
        options.RequireOfGroup();
        var shared = options.Settings;
        var files = options.GroupFiles with { Mask = mask, Template = shared.Template, Atlas = shared.Atlas };
        options.Run((progress, stop) => GroupFit.Run(files, options.GroupSettings, output, progress, stop));
    }
}
