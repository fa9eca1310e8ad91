using CvMpFast.Data;
using CvMpFast.Files.Diagnostics;
using CvMpFast.Files.Formats;

namespace CvMpFast.Files.Group;

/// <summary>Gathers a group from the maps of <c>cvmp group</c>. Dispose it to close the 4-D files.</summary>
internal sealed class GivenMaps(GroupFiles files, GroupSettings settings) : IDisposable
{
    private readonly List<VolumeQueue> _queues = [];
    private readonly HashSet<string> _seen = [];
    private readonly FitLog _log = new();

    private ImageSpace Space => _queues[0].File.Header.Space;

    public GroupInputs Gather()
    {
        if (files.Part is not ("mag" or "phase"))
        {
            throw new InputException($"--part is '{files.Part}', and it must be one of mag, phase.");
        }

        if (files.Estimates.Count == 0 || (settings.Covariates.Count > 0 && files.Table is null))
        {
            throw new InputException(files.Estimates.Count == 0
                ? "There is no map. Give each subject's as --estimate."
                : "--covariates names columns of a --table, and none is given.");
        }

        var estimates = Open(files.Estimates);
        var errors = Open(files.Errors);
        if (errors.Count > 0 && errors.Count != estimates.Count)
        {
            throw new InputException(Invariant($"--estimate has {estimates.Count} maps, and --error has ")
                + Invariant($"{errors.Count}. Give one for each."));
        }

        var table = files.Table is null ? null : new SubjectTable(Table.Read(files.Table, _log), settings.Covariates);
        var (names, rowsOf) = Match(estimates, table);
        RequireSameSubjects(estimates, errors);
        var subjects = GroupSubject.Of(estimates.Select((map, index) => new Session(
            names[index], map.Path, _ => new(map.Read(), errors.Count > 0 ? Checked(errors[index]) : null))));
        _log.Add(subjects.Count < names.Length ? FileDiagnostic.SessionsJoined(names.Length, subjects.Count) : null);
        string?[] others = [files.Table, files.Mask, files.Template, files.Atlas];
        var inputs = new GroupInputs(Path.GetFileName(files.Estimates[0]), subjects, Space, _log)
        {
            Parts = [files.Part],
            Mask = files.Mask,
            Atlas = files.Atlas is null ? null : new(files.Atlas),
            Anatomy = files.Template is null ? null : VolumeFile.Read(files.Template),
            Paths = [.. files.Estimates, .. files.Errors, .. others.OfType<string>()],
        };
        return table is null ? inputs : inputs.With(table, settings.Covariates, rowsOf);
    }

    public void Dispose() => _queues.ForEach(queue => queue.Dispose());

    private static float[] Checked(GivenMap errors)
    {
        float[] values = errors.Read();

        // Interpolation leaves a few small negative values at an edge.
        const double MostNegative = 0.1;
        int negative = 0, positive = 0;
        foreach (float value in values)
        {
            negative += value < 0 ? 1 : 0;
            positive += value > 0 ? 1 : 0;
        }

        return negative > MostNegative * positive
            ? throw new InputException($"{errors.Name}: many of its values are negative, so it is no standard error.")
            : values;
    }

    private static void RequireSameSubjects(List<GivenMap> estimates, List<GivenMap> errors)
    {
        foreach (var (estimate, error) in estimates.Zip(errors))
        {
            if (estimate.Subject is not null && error.Subject is not null && estimate.Subject != error.Subject)
            {
                throw new InputException($"{error.Path} would be the error of {estimate.Path}, which is another "
                    + "subject's. Give both lists in the same order.");
            }
        }
    }

    private List<GivenMap> Open(IReadOnlyList<string> paths)
    {
        var maps = new List<GivenMap>();
        foreach (string path in paths)
        {
            var file = ImageFile.Open(path);
            if (file.Format.IsComplex)
            {
                throw new InputException($"{path}: it has complex values, and a group model takes real ones.");
            }

            if (!_seen.Add(InputFile.Identity(path)))
            {
                throw new InputException($"{path}: it is given twice.");
            }

            var queue = new VolumeQueue(file);
            _queues.Add(queue);
            if (!Space.Matches(file.Header.Space))
            {
                throw new InputException($"{path}: its grid is {file.Header.Space}, but that of {_queues[0].File.Name} "
                    + $"is {Space}. Bring all the maps to one grid first.");
            }

            maps.AddRange(Enumerable.Range(0, file.Scans).Select(volume => new GivenMap(queue, volume)));
        }

        return maps;
    }

    /// <summary>
    /// Each map's subject, and the rows of each subject. Maps go by the sub- in their names where all have one, and the
    /// table's rows then by participant_id. Otherwise the rows are in the maps' order, and name the subjects.
    /// </summary>
    private (string[] Names, Func<string, List<TableRow>> RowsOf) Match(List<GivenMap> maps, SubjectTable? table)
    {
        bool areNamed = maps.All(map => map.Subject is not null);
        bool repeatNames = maps.DistinctBy(map => map.Name).Count() < maps.Count;
        string[] names = [.. maps.Select(map => areNamed ? map.Subject! : repeatNames ? map.LongName : map.Name)];
        if (table is null)
        {
            return (names, _ => []);
        }

        _log.Add(FileDiagnostic.RowsMatched(table.Path, byName: areNamed && table.HasIds));
        if (areNamed && table.HasIds)
        {
            return (names, table.RowsOf);
        }

        if (table.Rows.Count != maps.Count)
        {
            throw new InputException(Invariant($"{table.Path}: it has {table.Rows.Count} rows under its header, but ")
                + Invariant($"there are {maps.Count} maps. It needs a row for each, in their order."));
        }

        names = table.HasIds ? [.. table.Rows.Select(table.IdOf)] : names;
        return (names, subject => [.. table.Rows.Where((_, index) => names[index] == subject)]);
    }

    private sealed record GivenMap(VolumeQueue Queue, int Volume)
    {
        public string Path => Queue.File.Name;

        public string LongName => Queue.File.Scans > 1 ? Invariant($"{Path}, volume {Volume + 1}") : Path;

        public string Name => System.IO.Path.GetFileName(LongName);

        public string? Subject =>
            Queue.File.Scans == 1 && new BidsName(Path)["sub"] is { } label ? $"sub-{label}" : null;

        public float[] Read() => Queue.Take(Volume);
    }

    /// <summary>Reads a file's volumes once, in order. Each is held until a thread takes it.</summary>
    private sealed class VolumeQueue(ImageFile file) : IDisposable
    {
        private readonly Dictionary<int, float[]> _waiting = [];
        private IEnumerator<float[]>? _volumes = file.Volumes().GetEnumerator();
        private int _read;

        /// <summary>What stopped the reading. Every thread that waits for a later volume gets it.</summary>
        private InputException? _fault;

        public ImageFile File { get; } = file;

        public float[] Take(int volume)
        {
            lock (_waiting)
            {
                try
                {
                    while (_read <= volume && _volumes?.MoveNext() == true)
                    {
                        _waiting[_read++] = _volumes.Current;
                    }
                }
                catch (InputException fault)
                {
                    _fault = fault;
                }

                if (_read == File.Scans)
                {
                    Dispose();
                }

                return _waiting.Remove(volume, out float[]? values) ? values : throw _fault!;
            }
        }

        /// <summary>Drops the reader too, since it holds its last volume.</summary>
        public void Dispose()
        {
            _volumes?.Dispose();
            _volumes = null;
        }
    }
}
