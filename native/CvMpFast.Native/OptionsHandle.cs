using CvMpFast.Data;
using CvMpFast.Files;
using CvMpFast.Files.Bids;

namespace CvMpFast.Native;

/// <summary>cvmp_options.</summary>
internal sealed unsafe class OptionsHandle
{
    private static readonly string[] OfFit = [.. SettingCatalog.All.Select(setting => setting.Name)];
    private static readonly string[] OfStudy = ["session-label", "exclude", "derivatives", "echoes", "space", "level"];
    private static readonly string[] OfGroup = [.. GroupCatalog.GroupOnly.Select(setting => setting.Name)];
    private static readonly string[] OfBoth = [.. GroupCatalog.Shared.Select(setting => setting.Name)];
    private static readonly string[] OfGroupFiles = ["estimate", "error", "table", "part"];

    private readonly HashSet<string> _given = [];
    private GroupSettings _group = new();
    private Study _study = new("", "", new());
    private delegate* unmanaged<byte*, double, void*, int> _progress;
    private void* _user;

    public FitSettings Settings { get; private set; } = new();

    public static OptionsHandle OrDefault(nint handle) =>
        handle == 0 ? new() : Boundary.Get<OptionsHandle>(handle, "options");

    /// <summary>cvmp_bids's options, without its folders. A "mask" that was set beats the derivative's masks.</summary>
    public Study Study =>
        _study with { Settings = Settings, FindsMasks = !_given.Contains("mask"), GivenFlags = [.. _given] };

    /// <summary>Whether cvmp_bids is to work at the level "group".</summary>
    public bool IsGroupLevel { get; private set; }

    public GroupSettings GroupSettings => GroupCatalog.WithShared(_group, Settings);

    /// <summary>cvmp_group's files.</summary>
    public GroupFiles GroupFiles { get; private set; } = new([]);

    public void Set(string name, string value)
    {
        AsOption(() => Apply(name.Replace('_', '-'), value));
        _given.Add(name.Replace('_', '-'));
    }

    /// <summary>Refuses the options that belong only to other calls than cvmp_fit.</summary>
    public void RequireOfFit() => RequireOnly("cvmp_fit", OfFit);

    public void RequireOfStudy() =>
        RequireOnly("cvmp_bids at this level", [.. OfFit, .. OfStudy, .. IsGroupLevel ? OfGroup : []]);

    public void RequireOfGroup() =>
        RequireOnly("cvmp_group", [.. OfGroup, .. OfBoth, .. OfGroupFiles, "template", "atlas"]);

    public void SetProgress(delegate* unmanaged<byte*, double, void*, int> progress, void* user)
    {
        _progress = progress;
        _user = user;
    }

    /// <summary>Runs work whose progress goes to the callback, which may cancel it.</summary>
    public T Run<T>(Func<IProgress<FitProgress>, CancellationToken, T> work)
    {
        AsOption(() => ResolvedSettings.Check(Settings));
        using var cancellation = new CancellationTokenSource();
        var result = work(new Relay(this, cancellation), cancellation.Token);
        cancellation.Token.ThrowIfCancellationRequested();
        return result;
    }

    private static void AsOption(Action action)
    {
        try
        {
            action();
        }
        catch (InputException error)
        {
            throw new CallException(error.Message, Status.Option);
        }
    }

    private void RequireOnly(string call, string[] taken)
    {
        if (_given.Except(taken).FirstOrDefault() is { } other)
        {
            string whose = OfStudy.Contains(other) ? "is for studies only" : $"is not one that {call} takes";
            throw new CallException($"The option '{other}' {whose}.", Status.Option);
        }
    }

    private void Apply(string name, string value)
    {
        switch (name)
        {
            case "derivatives":
                _study = _study with { Derivatives = value };
                break;
            case "exclude":
                _study = _study with { Excluded = [.. _study.Excluded, value] };
                break;
            case "session-label":
                _study = _study with { Sessions = [.. _study.Sessions, .. Setting.Words(value, ',')] };
                break;
            case "echoes":
                _study = _study with { CombinesEchoes = StudyEchoes.AreCombined(value) };
                break;
            case "space":
                _study = _study with { Space = value };
                break;
            case "level":
                IsGroupLevel = value is "participant" or "group"
                    ? value == "group"
                    : throw new InputException($"The level is '{value}', and it must be participant or group.");
                break;
            case "estimate":
                GroupFiles = GroupFiles with { Estimates = [.. GroupFiles.Estimates, value] };
                break;
            case "error":
                GroupFiles = GroupFiles with { Errors = [.. GroupFiles.Errors, value] };
                break;
            case "table":
                GroupFiles = GroupFiles with { Table = value };
                break;
            case "part":
                GroupFiles = GroupFiles with { Part = value };
                break;
            case var _ when OfGroup.Contains(name):
                _group = GroupCatalog.GroupOnly.First(setting => setting.Name == name).Apply(_group, value);
                break;
            default:
                Settings = SettingCatalog.Named(name).Apply(Settings, value);
                break;
        }
    }

    private sealed class Relay(OptionsHandle options, CancellationTokenSource cancellation) : IProgress<FitProgress>
    {
        public void Report(FitProgress value)
        {
            if (options._progress is null || cancellation.IsCancellationRequested)
            {
                return;
            }

            fixed (byte* stage = Boundary.Terminated(value.Stage))
            {
                if (options._progress(stage, value.Fraction, options._user) != 0)
                {
                    cancellation.Cancel();
                }
            }
        }
    }
}
