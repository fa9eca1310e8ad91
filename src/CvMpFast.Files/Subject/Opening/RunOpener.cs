using CvMpFast.Data;
using CvMpFast.Files.Diagnostics;
using CvMpFast.Files.Formats;
using CvMpFast.Runtime;

namespace CvMpFast.Files.Subject;

internal sealed record RunPart(ImageFile Image, Sidecar Sidecar);

/// <summary>
/// Turns the files of runs into runs for the engine: it reads headers, sidecars and tables, and checks that they
/// belong together.
/// </summary>
internal sealed class RunOpener(FitSettings settings, FitLog log, TemplateFile? template = null)
{
    private readonly Dictionary<string, string> _flagOfFile = new(IHostSystem.Current.PathComparer);
    private readonly RunAgreement _agreement = new(settings, log);

    /// <summary>The first image of the fit, and that of the run that is being opened.</summary>
    private (string Name, ImageSpace Space)? _first, _ofRun;

    private readonly Modulators _modulators = new(settings.Modulators, log);

    private int _inputs;

    /// <summary>The space of the first image that has one.</summary>
    public ImageSpace? Space => _first?.Space;

    /// <summary>The axis along which the first image's phase was encoded, if its sidecar or its header says.</summary>
    public int? PhaseAxis { get; private set; }

    /// <summary>The first image's sidecar.</summary>
    public Sidecar? Sidecar { get; private set; }

    /// <summary>A mask that was given in the template's space, with its path.</summary>
    public (SpatialImage Image, string Name)? TemplateMask { get; private set; }

    public Run[] Open(IReadOnlyList<RunFiles> files)
    {
        Run[] runs = [.. files.Select(Open)];
        if (Array.Find(runs, run => run.HasModulators) is { } modulated)
        {
            _modulators.RequireFound(modulated.Names.Events);
        }

        return runs;
    }

    private Run Open(RunFiles files)
    {
        var given = files.InMemory;

        // The echoes of a run are consecutive inputs.
        _ofRun = _inputs++ % Math.Max(settings.EchoTimes.Count, 1) == 0 ? null : _ofRun;
        var parts = new List<RunPart>();
        var run = given with
        {
            Magnitude = Series(files.Magnitude, "magnitude", "mag", parts) ?? given.Magnitude,
            Phase = Series(files.Phase, "phase", "phase", parts) ?? given.Phase,
            Real = Series(files.Real, "real", "real", parts) ?? given.Real,
            Imaginary = Series(files.Imaginary, "imag", "imag", parts) ?? given.Imaginary,
            Complex = Series(files.Complex, "complex", null, parts) ?? given.Complex,
        };
        foreach (var (name, space) in files.SpacesInMemory)
        {
            RequireSameGrid(name, space, isMask: name == given.Mask?.Name);
            run = run with { VoxelSize = new(space.VoxelSize(0), space.VoxelSize(1), space.VoxelSize(2)) };
        }

        FileAgreement.Check(files, parts, log);
        if (parts.Count > 0)
        {
            _agreement.Add(parts[0].Image.Name, parts[0].Sidecar);
        }

        int stored = (run.Magnitude ?? run.Real ?? run.Complex)?.Scans ?? 0;
        int[] lengths = [stored, stored - settings.DropFirst - settings.DropLast];
        bool hasTable = files.Events.Count + files.EventColumns.Count > 0;
        var task = Numbers(files.Regressor, lengths, isOneSeries: true);
        var named = task is null ? given.NamedRegressors : task.NamedRegressors();
        run = run with
        {
            Mask = files.Mask is null ? given.Mask : Mask(files.Mask),
            Placement = _ofRun is { Space: var moved } && !Space!.Matches(moved) ? Space.PoseOn(moved) : null,
            IsMaskUndistorted = files is { IsMaskUndistorted: true, Mask: not null },
            FieldDirection = Space?.FieldDirection,
            Events = hasTable ? [] : given.Events,
            HasModulators = hasTable,
            Regressor = task is null || named is not null ? given.Regressor : task.Regressor(),
            NamedRegressors = named,
            PhaseRegressor = Numbers(files.PhaseRegressor, lengths, isOneSeries: true)?.Regressor()
                ?? given.PhaseRegressor,
            Confounds = Numbers(files.Confounds, lengths, isOneSeries: false)?.Confounds() ?? given.Confounds,
            Names = new(
                files.Events.Count == 0 ? given.Names.Events : string.Join(", ", files.Events),
                files.Regressor ?? given.Names.Regressor,
                files.PhaseRegressor ?? given.Names.PhaseRegressor,
                files.Confounds ?? given.Names.Confounds),
        };
        run = new RunTiming(parts, settings, log).Apply(run);

        // A response peaks some seconds after its event.
        const double Peak = 5;
        double interval = settings.RepetitionTime ?? run.RepetitionTime ?? Limits.LongestRepetitionTime;
        _modulators.Scanned = ((settings.DropFirst * interval) - Peak, (stored - settings.DropLast) * interval);
        return hasTable ? run with { Events = Events(files) } : run;
    }

    private ImageFile? Series(string? path, string flag, string? part, List<RunPart> parts)
    {
        if (path is null)
        {
            return null;
        }

        var image = Image(path);
        string identity = InputFile.Identity(image.DataPath);
        if (!_flagOfFile.TryAdd(identity, flag))
        {
            throw new InputException(
                $"{path}: the same file was given twice, as --{_flagOfFile[identity]} and as --{flag}.");
        }

        string? named = new BidsName(path).Part;
        if (part is not null && named is "mag" or "phase" or "real" or "imag" && named != part)
        {
            throw new InputException(
                $"{path}: its name says that it is the '{named}' part, but it was given as --{flag}. "
                + "Are the images swapped?");
        }

        var sidecar = new Sidecar(path, log);
        image.EchoTime = settings.EchoTimes.Count > 1 ? 1000 * sidecar.Number("EchoTime") : null;
        image.Units = sidecar.Text("Units")?.Trim().ToLowerInvariant();
        if (sidecar.Text("SliceEncodingDirection") is ['i' or 'j' or 'k', ..] direction)
        {
            image.SliceAxis = direction[0] - 'i';
        }

        string? encoding = sidecar.Text("PhaseEncodingDirection") ?? sidecar.Text("PhaseEncodingAxis");
        PhaseAxis ??= encoding is [var axis and ('i' or 'j' or 'k'), ..] ? axis - 'i' : image.Header.PhaseAxis;
        Sidecar ??= sidecar;
        parts.Add(new(image, sidecar));
        return image;
    }

    /// <summary>
    /// Null for a mask that is on a template's grid and not on the run's, since that must be moved first.
    /// </summary>
    private ImageFile? Mask(string path)
    {
        var file = ImageFile.Open(path);
        var space = file.Header.Space;
        if (template?.Holds(space) != true || Space?.Matches(space) != false || _ofRun?.Space.Matches(space) == true)
        {
            return Image(path, isMask: true);
        }

        if (TemplateMask is { Name: var other } && other != path)
        {
            throw new InputException($"{other} and {path} are both in the template's space. Give one such --mask.");
        }

        var image = VolumeFile.Read(file);
        TemplateMask = (image.Marking(Array.ConvertAll(image.Values, value => value != 0)), path);
        log.Add(FileDiagnostic.MaskInTemplateSpace(path));
        return null;
    }

    private ImageFile Image(string path, bool isMask = false)
    {
        var image = ImageFile.Open(path);
        RequireSameGrid(path, image.Header.Space, isMask);
        string spmAffine = Path.Combine(Path.GetDirectoryName(path) ?? "", InputFile.Stem(path) + ".mat");
        if (image.Header.IsAnalyze && File.Exists(spmAffine))
        {
            log.Add(FileDiagnostic.SpmAffineUnread(path));
        }

        return image;
    }

    /// <summary>
    /// A run's images share an affine: the first run's, or a rigid move of it. Its mask may also have the first run's.
    /// </summary>
    private void RequireSameGrid(string name, ImageSpace space, bool isMask)
    {
        var first = _first ??= (name, space);
        if (isMask && first.Space.Matches(space))
        {
            return;
        }

        var (otherName, other) = _ofRun ?? first;
        if (!other.Matches(space) && (_ofRun is not null || isMask || other.PoseOn(space) is null))
        {
            throw new InputException($"{name} is {space}, but {otherName} is {other}. Resample them to one grid.");
        }

        _ofRun ??= (name, space);
    }

    private List<TaskEvent> Events(RunFiles files)
    {
        List<TaskEvent> events = [.. files.InMemory.Events ?? []];
        if (files.EventColumns.Count > 0)
        {
            var table = new Table(files.InMemory.Names.Events, files.EventColumns);
            events.AddRange(EventsTable.Read(table, null, log, _modulators));
        }

        foreach (var (condition, path) in files.Events.Select(RunFiles.EventsFile))
        {
            string? name = condition ?? (files.Events.Count > 1 ? InputFile.Stem(path) : null);
            events.AddRange(EventsTable.Read(Table.Read(path, log), name, log, _modulators));
        }

        return events;
    }

    private NumberTable? Numbers(string? path, int[] lengths, bool isOneSeries) =>
        path is null ? null : new(Table.Read(path, log, isOneSeries), lengths);
}
