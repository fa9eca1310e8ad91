using CvMpFast.Group;

namespace CvMpFast.Files.Group;

/// <summary>One fit of one subject, as a group model takes it.</summary>
/// <param name="Subject">Whose it is.</param>
/// <param name="Path">Its map or its record.</param>
/// <param name="Read">Reads its maps of a part, in the group's space and units.</param>
internal sealed record Session(string Subject, string Path, Func<string, SubjectMaps> Read)
{
    /// <summary>Reads where its phase is confirmed, if that is known.</summary>
    public Func<ConfirmedPhase>? ConfirmedPhase { get; init; }

    /// <summary>The mean framewise displacement, in millimetres.</summary>
    public double? Motion { get; init; }

    public IReadOnlyList<string> Warnings { get; init; } = [];

    public (double Overlap, double Detail)? Registration { get; init; }

    /// <summary>The path of its report, if it has one.</summary>
    public string? Report { get; init; }
}

/// <summary>A subject, whose sessions count as one.</summary>
internal sealed record GroupSubject(string Name, List<Session> Sessions)
{
    /// <summary>−1 where its scanner's phase runs the other way.</summary>
    public int PhaseSign { get; init; } = 1;

    public static List<GroupSubject> Of(IEnumerable<Session> sessions) =>
        [.. sessions.GroupBy(session => session.Subject).Select(own => new GroupSubject(own.Key, [.. own]))];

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

    /// <summary>
    /// The mean of the sessions that have each voxel, weighted by their precisions if those are known.
    /// </summary>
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

/// <summary>The subjects as the engine reads them.</summary>
internal sealed record SubjectSource(List<GroupSubject> Subjects, IReadOnlyList<string> Parts) : ISubjectSource
{
    public IReadOnlyList<string> Names { get; } = Subjects.ConvertAll(subject => subject.Name);

    public SubjectMaps Read(int subject, string part) => Subjects[subject].Read(part);

    public ConfirmedPhase? ConfirmedPhase(int subject) =>
        Parts.Contains("phase") ? Subjects[subject].ConfirmedPhase() : null;
}
