using CvMpFast.Group;

namespace CvMpFast.Files.Group;

/// <summary>
/// One fit of one subject. <paramref name="Path"/> is its map or its record, and <paramref name="Read"/> gives its maps
/// of a part, in the group's space and units.
/// </summary>
internal sealed record Session(string Subject, string Path, Func<string, SubjectMaps> Read)
{
    /// <summary>Reads where its phase is confirmed, if that is known.</summary>
    public Func<ConfirmedPhase>? ConfirmedPhase { get; init; }

    /// <summary>The mean framewise displacement, in millimetres.</summary>
    public double? Motion { get; init; }

    public IReadOnlyList<string> Warnings { get; init; } = [];

    public (double Overlap, double Detail)? Registration { get; init; }

    public string? Report { get; init; }
}

/// <summary>A subject, whose sessions count as one.</summary>
internal sealed record GroupSubject(string Name, List<Session> Sessions) : ISubject
{
    /// <summary>−1 where its scanner's phase runs the other way.</summary>
    public int PhaseSign { get; init; } = 1;

    public static List<GroupSubject> Of(IEnumerable<Session> sessions) =>
        [.. sessions.GroupBy(session => session.Subject).Select(same => new GroupSubject(same.Key, [.. same]))];

    public SubjectMaps Read(string part)
    {
        var maps = Sessions is [var only] ? only.Read(part) : Mean([.. Sessions.Select(session => session.Read(part))]);
        return part == "phase" && PhaseSign < 0
            ? maps with { Estimates = Array.ConvertAll(maps.Estimates, estimate => -estimate) }
            : maps;
    }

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
