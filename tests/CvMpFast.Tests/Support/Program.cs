using CvMpFast.Runtime;
using Xunit.Runners;

namespace CvMpFast.Tests;

/// <summary>Runs the named classes of tests where `dotnet test` cannot: under an emulator of another CPU.</summary>
internal static class Program
{
    private static int Main(string[] classes)
    {
        var finished = new TaskCompletionSource<ExecutionCompleteInfo>();
        var runner = AssemblyRunner.WithoutAppDomain(typeof(Program).Assembly.Location);
        runner.TestCaseFilter = test => classes.Contains(test.TestMethod.TestClass.Class.Name.Split('.')[^1]);
        runner.OnTestPassed = test => Console.WriteLine($"Passed {test.TestDisplayName}");
        runner.OnTestFailed = test => Console.WriteLine($"Failed {test.TestDisplayName}: {test.ExceptionMessage}");
        runner.OnExecutionComplete = finished.SetResult;
        runner.Start();
        var counts = finished.Task.Result;
        Console.WriteLine($"{counts.TestsFailed} of {counts.TotalTests} failed with {VectorWidth.InstructionSet}");
        return counts.TestsFailed > 0 ? 1 : 0;
    }
}
