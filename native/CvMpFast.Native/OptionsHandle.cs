using CvMpFast.Files.Bids;
using CvMpFast.Settings;

namespace CvMpFast.Native;

/// <summary>cvmp_options.</summary>
internal sealed unsafe class OptionsHandle
{
    private delegate* unmanaged<byte*, double, void*, int> _progress;
    private void* _user;

    public FitSettings Settings { get; private set; } = new();

    public static OptionsHandle OrDefault(nint handle) =>
        handle == 0 ? new() : Boundary.Get<OptionsHandle>(handle, "options");

    /// <summary>cvmp_bids's --derivatives.</summary>
    public string? Derivatives { get; private set; }

    /// <summary>cvmp_bids's --exclude.</summary>
    public List<string> Excluded { get; } = [];

    /// <summary>cvmp_bids's --echoes, where it was set.</summary>
    public bool? CombinesEchoes { get; private set; }

    /// <summary>Whether "mask" was set, which then beats the masks among the derivatives.</summary>
    public bool HasMasking { get; private set; }

    public void Set(string name, string value)
    {
        if (name == "derivatives")
        {
            Derivatives = value;
            return;
        }

        if (name == "exclude")
        {
            Excluded.Add(value);
            return;
        }

        if (name == "echoes")
        {
            AsOption(() => CombinesEchoes = StudyEchoes.AreCombined(value));
            return;
        }

        AsOption(() => Settings = SettingCatalog.Named(name.Replace('_', '-')).Apply(Settings, value));
        HasMasking |= name == "mask";
    }

    public void RefuseStudyOptions()
    {
        if (Derivatives is not null || CombinesEchoes is not null || Excluded.Count > 0)
        {
            throw new CallException(
                "The options 'exclude', 'derivatives' and 'echoes' are for studies only.", Status.Option);
        }
    }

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
