using CvMpFast.Data;
using CvMpFast.Files.Diagnostics;
using CvMpFast.Files.Formats;
using CvMpFast.Runtime;

namespace CvMpFast.Files.Group;

/// <summary>Gathers a group from the maps of <c>cvmp group</c>. Dispose it to close the 4-D files.</summary>
internal sealed class GivenMaps(GroupFiles files, GroupSettings settings) : IDisposable
{
    private readonly List<VolumeQueue> _queues = [];
    private readonly HashSet<string> _seen = new(IHostSystem.Current.PathComparer);
    private readonly FitLog _log = new();

    private ImageSpace Space => _queues[0].File.Header.Space;

    public GroupInputs Gather()
    {
        if (files.Part is not ("mag" or "phase"))
        {
            throw new InputException($"--part is '{files.Part}', and it must be one of mag, phase.");
        }

        if (files.Estimates.Count == 0)
        {
            throw new InputException("There is no map. Give each subject's as --estimate.");
        }

        var estimates = Open(files.Estimates);
        var errors = Paired(estimates, Open(files.Errors));
        var table = files.Table is null ? null : new SubjectTable(files.Table, settings, _log);
        var owners = new MapOwners(estimates, table, _log);
        string[]? levels = settings.Within is { } name ? new MapLevels(estimates, owners, name, _log).In(table) : null;
        if (levels is null)
        {
            owners.RequireOneMapEach();
        }

        var sessions = estimates.Select((map, index) =>
            new Session(owners.Subjects[index], map.Path, _ => new(map.Read(), errors?[index].ReadErrors()))
            {
                Level = levels?[index],
            });
        var (subjects, within) = GroupSubject.Of([.. sessions], settings.Within, _log);
        RequireOneEstimateEach(subjects);
        string?[] others = [files.Table, files.Mask, files.Template, files.Atlas];
        var spaces = SpaceFiles.Read(files.Template, files.Atlas);
        _log.Add(spaces.Doubts(files.Estimates[0], Space));
        var inputs = new GroupInputs(Path.GetFileName(files.Estimates[0]), subjects, Space, _log)
        {
            Parts = [files.Part],
            Mask = files.Mask,
            Atlas = spaces.Atlas,
            Anatomy = spaces.Template?.Template.Image,
            Template = spaces.Template?.Path,
            SpaceName = spaces.Template?.Space,
            Paths = [.. files.Estimates, .. files.Errors, .. others.OfType<string>()],
        };
        return inputs.WithDesign(settings, within, table, owners.RowsOf);
    }

    public void Dispose() => _queues.ForEach(queue => queue.Dispose());

    /// <summary>For each map, the words of its name that not all of the list have.</summary>
    private static string?[] Distinguishing(List<GivenMap> maps)
    {
        var words = maps.ConvertAll(map => MapNames.Words(map.Name));
        var common = words.Aggregate((shared, next) => [.. shared.Intersect(next)]);
        return [.. words.Select(ofMap => string.Join(' ', ofMap.Where(word => !common.Contains(word))))];
    }

    private void RequireOneEstimateEach(List<GroupSubject> subjects)
    {
        foreach (var repeats in subjects.SelectMany(subject => subject.Sessions.GroupBy(session => session.Level)))
        {
            if (repeats.DistinctBy(session => MapNames.KindOf(session.Path)).ToArray() is [var one, var other, ..])
            {
                throw new InputException($"{one.Path} and {other.Path} are both of {one.Subject}, but by their names "
                    + "different statistics or contrasts. Give one estimate for each subject, or the column that tells "
                    + "them apart as --within.");
            }

            if (repeats.DistinctBy(map => MapNames.WithoutRepeats(map.Path)).ToArray() is [var first, var second, ..])
            {
                _log.Add(FileDiagnostic.UnlikeMapsAveraged(first.Path, second.Path));
                return;
            }
        }
    }

    /// <summary>Each estimate's error: by their names where those pair them all, and else in their order.</summary>
    private List<GivenMap>? Paired(List<GivenMap> estimates, List<GivenMap> errors)
    {
        if (errors.Count == 0)
        {
            return null;
        }

        if (errors.Count != estimates.Count)
        {
            throw new InputException(Invariant($"--estimate has {estimates.Count} maps, and --error has ")
                + Invariant($"{errors.Count}. Give one for each."));
        }

        _log.Add(errors.Find(map => MapNames.IsVariance(map.Path)) is { } named
            ? FileDiagnostic.ErrorsNamedAsVariances(named.Path)
            : null);
        Func<List<GivenMap>, string?[]>[] keyings = [Distinguishing, maps => [.. maps.Select(map => map.Subject)]];
        foreach (var (wanted, given) in keyings.Select(keysOf => (keysOf(estimates), keysOf(errors))))
        {
            if (wanted.Intersect(given).Count() == estimates.Count)
            {
                return [.. wanted.Select(key => errors[Array.IndexOf(given, key)])];
            }
        }

        var (estimate, error) = estimates.Zip(errors).FirstOrDefault(pair =>
            pair is ({ Subject: { } one }, { Subject: { } other }) && MapNames.Key(one) != MapNames.Key(other));
        return estimate is null ? errors : throw new InputException(
            $"{error.Path} would be the error of {estimate.Path}, which is another subject's. Give both lists in the "
            + "same order.");
    }

    private List<GivenMap> Open(IReadOnlyList<string> paths)
    {
        string[] tails = Tails(paths);
        var maps = new List<GivenMap>();
        foreach (var (path, tail) in paths.Zip(tails))
        {
            var queue = new VolumeQueue(Checked(ImageFile.Open(path)));
            _queues.Add(queue);
            string? subject = paths.Count > 1 ? MapNames.SubjectIn(tail) : null;
            maps.AddRange(Enumerable.Range(0, queue.File.Scans)
                .Select(volume => new GivenMap(queue, volume, tail) { Subject = subject }));
        }

        return maps;
    }

    /// <summary>The paths without the folders that they all start with.</summary>
    private static string[] Tails(IReadOnlyList<string> paths)
    {
        string[] full = [.. paths.Select(path => InputFile.Guard(path, () => Path.GetFullPath(path)))];
        int shared = full.Select(path => path.AsSpan().CommonPrefixLength(full[0])).DefaultIfEmpty().Min();
        return Array.ConvertAll(full, path => path[(path[..shared].LastIndexOf(Path.DirectorySeparatorChar) + 1)..]);
    }

    private ImageFile Checked(ImageFile file)
    {
        if (file.Format.IsComplex)
        {
            throw new InputException($"{file.Name}: it has complex values, and a group model takes real ones.");
        }

        if (!_seen.Add(InputFile.Identity(file.Name)))
        {
            throw new InputException($"{file.Name}: it is given twice.");
        }

        if (MapNames.OwnSpaceIn(Path.GetFileName(file.Name)) is { } space)
        {
            throw new InputException($"{file.Name}: the space {space} is each subject's own, so their voxels do not "
                + "correspond. Give maps in a template's space.");
        }

        return _queues.Count == 0 || Space.Matches(file.Header.Space) ? file : throw new InputException(
            $"{file.Name}: its grid is {file.Header.Space}, but that of {_queues[0].File.Name} is {Space}. "
            + "Bring all the maps to one grid first.");
    }
}
