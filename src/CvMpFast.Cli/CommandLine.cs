using System.CommandLine;
using System.CommandLine.Help;
using System.CommandLine.Invocation;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Cli;

/// <summary>The commands, and the one place that turns failures into messages and exit codes.</summary>
internal static class CommandLine
{
    public const int Failure = 1, BadInput = 2, Interrupted = 130;
    public const string InterruptedMessage = "Interrupted. No partial result was written.";

    private static readonly Dictionary<string, string> Examples = new()
    {
        ["cvmp"] = """
              cvmp demo
              cvmp fit --magnitude mag.nii.gz --phase phase.nii.gz --events events.tsv --output maps
              cvmp bids study study/derivatives/CvMpFast participant

            Exit codes: 0 success, 1 a failure while running, 2 bad usage or input, 130 interrupted.
            """,
        ["fit"] = """
              cvmp fit --magnitude mag.nii.gz --phase phase.nii.gz --events events.tsv --output maps
              cvmp fit --real real.nii --imag imag.nii --regressor regressor.txt --tr 1 --output maps
              cvmp fit --magnitude bold.nii.gz --events events.tsv --contrast 'faceVsHouse=face-house' --output maps
              cvmp fit --complex run1.nii --events run1.tsv --complex run2.nii --events run2.tsv --output maps
            """,
        ["bids"] = """
              cvmp bids study study/derivatives/CvMpFast participant --dry-run
              cvmp bids study study/derivatives/CvMpFast participant --participant-label 01 02 --task motor
              cvmp bids study study/derivatives/CvMpFast participant --template template.nii.gz
              cvmp bids study study/derivatives/CvMpFast group --covariates group,age
            """,
        ["group"] = """
              cvmp group --estimate sub-*_con.nii --output group
              cvmp group --estimate copes.nii.gz --error errors.nii.gz --table people.tsv --covariates age -o group
            """,
        ["simulate"] = """
              cvmp simulate --output data
              cvmp simulate --kind phase --size 64x64x20 --snr 30 --seed 7 --output data
            """,
        ["evaluate"] = "  cvmp evaluate --fit maps --truth data",
        ["reproduce"] = "  cvmp reproduce --data-sets 10 --output tables",
    };

    public static int Run(string[] args, Terminal terminal)
    {
        try
        {
            if (args.Length == 0)
            {
                Invoke(["--help"], terminal);
                return BadInput;
            }

            return Invoke(args, terminal);
        }
        catch (Exception error)
        {
            var (code, message) = Explain(error);
            terminal.Tell("error", message);
            return code;
        }
    }

    private static int Invoke(string[] args, Terminal terminal)
    {
        var literally = new ParserConfiguration { EnablePosixBundling = false, ResponseFileTokenReplacer = null };
        var parsed = Build(terminal).Parse(args, literally);
        string? subcommand = parsed.CommandResult.Command is RootCommand ? null : parsed.CommandResult.Command.Name;
        if (parsed.Action is ParseErrorAction)
        {
            terminal.Tell("error", parsed.Errors.Select(error => error.Message).Distinct());
            terminal.Tell("note", parsed.UnmatchedTokens.Where(token => token.StartsWith('-'))
                .Select(token => ForeignNames.Hint(token).Trim()).Where(hint => hint != "").Distinct());
            terminal.Error.WriteLine(subcommand is null ? "See 'cvmp --help'." : $"See 'cvmp {subcommand} --help'.");
            return BadInput;
        }

        int code = Act(parsed, terminal);
        if (parsed.Action is HelpAction && Examples.TryGetValue(subcommand ?? "cvmp", out string? examples))
        {
            terminal.Output.WriteLine($"Examples:\n{examples}");
        }

        return code;
    }

    private static int Act(ParseResult parsed, Terminal terminal)
    {
        if (parsed.Action is HelpAction && GroupedHelp.Covers(parsed.CommandResult.Command))
        {
            GroupedHelp.Print(parsed.CommandResult.Command, terminal.Output);
            return 0;
        }

        return parsed.Invoke(new InvocationConfiguration
        {
            Output = terminal.Output,
            Error = terminal.Error,
            EnableDefaultExceptionHandler = false,
        });
    }

    private static (int Code, string Message) Explain(Exception error) => error switch
    {
        InputException => (BadInput, error.Message),
        OperationCanceledException => (Interrupted, InterruptedMessage),
        OutOfMemoryException => (Failure, "There is not enough memory. Use a smaller --mask or fewer contrasts."),
        IOException or UnauthorizedAccessException => (Failure, error.Message),
        _ => (Failure, $"A fault in cvmp, which is worth reporting: {error.GetType().Name}: {error.Message}"),
    };

    private static void PrintInfo(TextWriter output)
    {
        string compiler = RuntimeFeature.IsDynamicCodeSupported ? "JIT" : "Native AOT";
        output.WriteLine(Invariant($"""
            cvmp {Activation.Version}
            Vectors: {VectorWidth.Bits}-bit ({VectorWidth.InstructionSet})
            CPUs: {Environment.ProcessorCount}
            Build: {compiler}, {RuntimeInformation.RuntimeIdentifier}
            """));
    }

    private static RootCommand Build(Terminal terminal)
    {
        var info = new Command("info", "Print the version, the vector width and the CPUs.");
        info.SetAction(_ => PrintInfo(terminal.Output));
        return new("Maps task activation of the magnitude and the phase in complex-valued fMRI.")
        {
            FitCommand.Create(terminal),
            BidsCommand.Create(terminal),
            GroupCommand.Create(terminal),
            SimulationCommands.Demo(terminal),
            SimulationCommands.Simulate(terminal),
            HeadCommand.Create(terminal),
            SimulationCommands.Evaluate(terminal),
            SimulationCommands.Reproduce(terminal),
            info,
        };
    }
}
