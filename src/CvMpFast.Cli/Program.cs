using System.Runtime.InteropServices;
using System.Text;
using CvMpFast.Files.Output;
using CvMpFast.Runtime;
using Microsoft.Win32.SafeHandles;

namespace CvMpFast.Cli;

internal static class Program
{
    private const int StandardError = 2;

    private static int Main(string[] args)
    {
        using var interruption = new CancellationTokenSource();
        using var interrupt = TryHandle(PosixSignal.SIGINT, Stop);
        if (interrupt is null)
        {
            return RefuseWithoutConsole();
        }

        using var terminate = TryHandle(PosixSignal.SIGTERM, Stop);

        // With this one ignored, a write past ulimit -f fails as on a full disk, and is cleared up.
        using var tooLarge = IHostSystem.Current.FileTooLarge is { } code
            ? TryHandle(code, signal => signal.Cancel = true)
            : null;
        Console.OutputEncoding = Encoding.UTF8;
        bool showsProgress = !Console.IsErrorRedirected;
        return CommandLine.Run(args, new Terminal(Console.Out, Console.Error, showsProgress, interruption.Token));

        // A second signal ends the process at once.
        void Stop(PosixSignalContext signal)
        {
            signal.Cancel = !interruption.IsCancellationRequested;
            interruption.Cancel();
            new Thread(GiveUp) { IsBackground = true }.Start();
        }
    }

    /// <summary>Ends the process if the step that it is in takes too long to see the interruption.</summary>
    private static void GiveUp()
    {
        Thread.Sleep(TimeSpan.FromSeconds(1.2));
        Staging.Abandon();
        Console.Error.WriteLine($"error: {CommandLine.InterruptedMessage}");
        Environment.Exit(CommandLine.Interrupted);
    }

    /// <summary>Null if the runtime cannot start its thread for signals.</summary>
    private static PosixSignalRegistration? TryHandle(PosixSignal signal, Action<PosixSignalContext> handler)
    {
        try
        {
            return PosixSignalRegistration.Create(signal, handler);
        }
        catch (TypeInitializationException)
        {
            return null;
        }
    }

    /// <summary><see cref="Console"/> needs the thread for signals too, so this writes to the stream itself.</summary>
    private static int RefuseWithoutConsole()
    {
        using var handle = new SafeFileHandle(StandardError, ownsHandle: false);
        using var error = new FileStream(handle, FileAccess.Write);
        error.Write("error: cvmp cannot start a thread. "u8);
        error.Write("Raise the limit on processes (ulimit -u) or memory (ulimit -v).\n"u8);
        return CommandLine.Failure;
    }
}
