using System.Runtime.InteropServices;

namespace CvMpFast.Cli;

internal static class Program
{
    /// <summary>
    /// SIGXFSZ. Ignored, it makes a write past ulimit -f fail like one to a full disk, and that is cleared up.
    /// </summary>
    private const PosixSignal FileTooLarge = (PosixSignal)25;

    private static int Main(string[] args)
    {
        using var interruption = new CancellationTokenSource();
        using var interrupt = PosixSignalRegistration.Create(PosixSignal.SIGINT, Stop);
        using var terminate = PosixSignalRegistration.Create(PosixSignal.SIGTERM, Stop);
        using var tooLarge = OperatingSystem.IsLinux()
            ? PosixSignalRegistration.Create(FileTooLarge, signal => signal.Cancel = true)
            : null;
        bool showsProgress = !Console.IsErrorRedirected;
        return CommandLine.Run(args, new Terminal(Console.Out, Console.Error, showsProgress, interruption.Token));

        // A second signal ends the process at once.
        void Stop(PosixSignalContext signal)
        {
            signal.Cancel = !interruption.IsCancellationRequested;
            interruption.Cancel();
        }
    }
}
