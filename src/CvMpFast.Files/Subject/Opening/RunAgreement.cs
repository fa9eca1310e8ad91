using CvMpFast.Data;
using CvMpFast.Files.Diagnostics;
using CvMpFast.Files.Formats;

namespace CvMpFast.Files.Subject;

/// <summary>
/// Warns where the names and sidecars of a fit's inputs show that they are not like runs of one protocol.
/// </summary>
internal sealed class RunAgreement(FitSettings settings, FitLog log)
{
    /// <summary>In seconds. Runs of one protocol may differ by less, and echoes do not.</summary>
    private const double LeastEchoSpacing = 0.004;

    private readonly List<(BidsName Name, Sidecar Sidecar)> _earlier = [];

    /// <summary>Compares an input's first image with those of the inputs before it.</summary>
    public void Add(string path, Sidecar sidecar)
    {
        var name = new BidsName(path);
        string? direction = sidecar.Text("PhaseEncodingDirection");
        var encoded = _earlier.Find(other => other.Sidecar.Text("PhaseEncodingDirection") is not null);
        if (direction is not null && encoded.Sidecar?.Text("PhaseEncodingDirection") is { } first && first != direction)
        {
            log.Add(FileDiagnostic.PhaseEncodingsDiffer(path, direction, encoded.Name.Path, first));
        }

        if (settings.EchoTimes.Count < 2 && _earlier.Find(IsAnotherEcho).Name is { } echo)
        {
            log.Add(Diagnostic.EchoesGivenAsRuns(path, echo.Path));
        }

        _earlier.Add((name, sidecar));

        bool IsAnotherEcho((BidsName Name, Sidecar Sidecar) other)
        {
            bool isByName = name["echo"] is not null && !name.Agrees(other.Name, "echo")
                && name.Without("echo") == other.Name.Without("echo");
            bool isByEchoTime = sidecar.EchoTime is { } time && other.Sidecar.EchoTime is { } otherTime
                && Math.Abs(time - otherTime) > LeastEchoSpacing
                && (name["run"] is null || name.Agrees(other.Name, "run"));
            return isByName || isByEchoTime;
        }
    }
}
