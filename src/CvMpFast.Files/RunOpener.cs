using CvMpFast.Files.Bids;
using CvMpFast.Files.Images;
using CvMpFast.Files.Tables;

namespace CvMpFast.Files;

/// <summary>Turns the files of runs into runs for the engine: it reads headers, sidecars and tables, and checks that they belong together.</summary>
internal sealed class RunOpener(FitSettings settings, FitLog log)
{
    private readonly Dictionary<string, string> _seen = [];
    private (string Name, ImageSpace Space)? _first;

    /// <summary>The space of the first image that has one.</summary>
    public ImageSpace? Space => _first?.Space;

    public Run Open(RunFiles files)
    {
        var given = files.InMemory;
        var sidecars = new List<(ImageFile Image, Sidecar Sidecar)>();
        var run = given with
        {
            Magnitude = Series(files.Magnitude, "magnitude", "mag") ?? given.Magnitude,
            Phase = Series(files.Phase, "phase", "phase") ?? given.Phase,
            Real = Series(files.Real, "real", "real") ?? given.Real,
            Imaginary = Series(files.Imaginary, "imag", "imag") ?? given.Imaginary,
            Complex = Series(files.Complex, "complex", null) ?? given.Complex,
        };
        foreach (var (name, space) in files.SpacesInMemory)
        {
            Place(name, space);
        }

        run = run with
        {
            Mask = files.Mask is null ? given.Mask : Image(files.Mask),
            Events = files.Events.Count == 0 ? given.Events : [.. given.Events ?? [], .. files.Events.SelectMany(file => Events(file, files.Events.Count))],
            Regressor = Regressor(files.Regressor) ?? given.Regressor,
            PhaseRegressor = Regressor(files.PhaseRegressor) ?? given.PhaseRegressor,
            Confounds = files.Confounds is null ? given.Confounds : NumberTables.Confounds(Table.Read(files.Confounds, log)),
            Names = new(
                files.Events.Count == 0 ? given.Names.Events : string.Join(", ", files.Events),
                files.Regressor ?? given.Names.Regressor,
                files.PhaseRegressor ?? given.Names.PhaseRegressor,
                files.Confounds ?? given.Names.Confounds),
        };
        return sidecars.Count == 0 ? run : RunTiming.Apply(run, sidecars, settings, log);

        ImageFile? Series(string? path, string flag, string? part)
        {
            if (path is null)
            {
                return null;
            }

            var image = Image(path);
            if (!_seen.TryAdd(InputFile.Identity(image.DataPath), flag))
            {
                throw new InputException($"{path}: the same file was given twice, as --{_seen[InputFile.Identity(image.DataPath)]} and as --{flag}.");
            }

            if (part is not null && new BidsName(path).Part is ("mag" or "phase" or "real" or "imag") and var named && named != part)
            {
                throw new InputException($"{path}: its name says that it is the '{named}' part, but it was given as --{flag}. Are the images swapped?");
            }

            var sidecar = new Sidecar(path, log);
            image.Units = sidecar.Text("Units")?.Trim().ToLowerInvariant();
            image.SliceAxis = sidecar.Text("SliceEncodingDirection") is [>= 'i' and <= 'k' and var axis, ..] ? axis - 'i' : image.SliceAxis;
            sidecars.Add((image, sidecar));
            return image;
        }
    }

    private ImageFile Image(string path)
    {
        var image = ImageFile.Open(path);
        Place(path, image.Header.Space);
        if (image.Header.IsAnalyze && File.Exists(Path.Combine(Path.GetDirectoryName(path) ?? "", InputFile.Stem(path) + ".mat")))
        {
            log.Warn($"{path}: SPM's .mat file beside it is not read, so the maps take their position from the header alone.");
        }

        return image;
    }

    private void Place(string name, ImageSpace space)
    {
        var (firstName, firstSpace) = _first ??= (name, space);
        if (!firstSpace.Matches(space))
        {
            throw new InputException($"{name} is {space}, but {firstName} is {firstSpace}. Resample them to one grid.");
        }
    }

    private List<TaskEvent> Events(string file, int files)
    {
        var (condition, path) = RunFiles.EventsFile(file);
        return EventsTable.Read(Table.Read(path, log), condition ?? (files > 1 ? InputFile.Stem(path) : null), log);
    }

    private double[]? Regressor(string? path) => path is null ? null : NumberTables.Regressor(Table.Read(path, log, isOneSeries: true));
}
