using CvMpFast.Data;
using CvMpFast.Files.Diagnostics;
using CvMpFast.Group;

namespace CvMpFast.Files.Group;

/// <summary>
/// One fit of one subject. <paramref name="Path"/> is its map or its record, and <paramref name="Read"/> gives its maps
/// of a part, in the group's space and units.
/// </summary>
internal sealed record Session(string Subject, string Path, Func<string, SubjectMaps> Read)
{
    /// <summary>Its level of the repeated measure, if there is one.</summary>
    public string? Level { get; init; }

    /// <summary>Reads where its phase is confirmed, if that is known.</summary>
    public Func<ConfirmedPhase>? ConfirmedPhase { get; init; }

    /// <summary>The mean framewise displacement, in millimetres.</summary>
    public double? Motion { get; init; }

    public IReadOnlyList<string> Warnings { get; init; } = [];

    public (double Overlap, double Detail)? Registration { get; init; }

    public string? Report { get; init; }
}

/// <summary>A subject, with its sessions in the order of their levels. Those of one level count as one.</summary>
internal sealed record GroupSubject(string Name, List<Session> Sessions) : ISubject
{
    /// <summary>−1 where its scanner's phase runs the other way.</summary>
    public int PhaseSign { get; init; } = 1;

    /// <summary>The subjects that have every level of the column <paramref name="within"/>, and those levels.</summary>
    public static (List<GroupSubject>, RepeatedMeasure?) Of(List<Session> sessions, string? within, FitLog log)
    {
        string?[] levels = within is null
            ? [null]
            : [.. MapNames.Levels(sessions.Select(session => session.Level!), $"--within '{within}'")];
        var all = sessions.GroupBy(session => session.Subject).Select(same =>
            new GroupSubject(same.Key, [.. same.OrderBy(session => Array.IndexOf(levels, session.Level))])).ToList();
        var complete = all.FindAll(subject => Lacking(subject).Length == 0);
        if (within is not null && (levels.Length < 2 || 2 * complete.Count < all.Count))
        {
            throw new InputException($"--within '{within}' has the levels {Listing.Some(levels)}, and "
                + Invariant($"{complete.Count} of the {all.Count} subjects have a map for each. It needs two ")
                + "levels or more, and each subject's maps under one id. In a study, --session-label chooses them.");
        }

        log.Add(all.Except(complete).Select(subject => FileDiagnostic.SubjectLeftOut(
            subject.Name, $"it has no map for the {within} {Listing.Some(Lacking(subject))}")));
        int maps = complete.Sum(subject => subject.Sessions.Count);
        log.Add(maps > complete.Count * levels.Length ? FileDiagnostic.SessionsJoined(maps, complete.Count) : null);
        return (complete, within is null ? null : new(within, levels!));

        string?[] Lacking(GroupSubject subject) =>
            [.. levels.Except(subject.Sessions.Select(session => session.Level))];
    }

    public SubjectMaps[] Read(string part) => [.. Sessions.GroupBy(session => session.Level).Select(repeats =>
    {
        SubjectMaps[] read = [.. repeats.Select(session => session.Read(part))];
        var maps = read is [var only] ? only : Mean(read);
        return part == "phase" && PhaseSign < 0
            ? maps with { Estimates = Array.ConvertAll(maps.Estimates, estimate => -estimate) }
            : maps;
    })];

    /// <summary>What any session confirms. Each has its own chance of a false response.</summary>
    public ConfirmedPhase? ConfirmedPhase()
    {
        if (Sessions.Exists(session => session.ConfirmedPhase is null))
        {
            return null;
        }

        var all = Sessions.ConvertAll(session => session.ConfirmedPhase!());
        return new([.. all.SelectMany(one => one.Voxels).Distinct()], Math.Min(all.Sum(one => one.FalseRate), 1));
    }

    /// <summary>The mean of the sessions that have each voxel, weighted by their precisions if known.</summary>
    private static SubjectMaps Mean(SubjectMaps[] sessions)
    {
        int voxels = sessions[0].Estimates.Length;
        var mean = new SubjectMaps(new float[voxels], sessions[0].Errors is null ? null : new float[voxels]);
        for (int voxel = 0; voxel < voxels; voxel++)
        {
            double sum = 0, weights = 0;
            foreach (var session in sessions)
            {
                if (session.Has(voxel))
                {
                    double error = session.Errors?[voxel] ?? 1;
                    sum += session.Estimates[voxel] / (error * error);
                    weights += 1 / (error * error);
                }
            }

            mean.Estimates[voxel] = (float)(sum / weights);
            mean.Errors?[voxel] = (float)(1 / Math.Sqrt(weights));
        }

        return mean;
    }
}
