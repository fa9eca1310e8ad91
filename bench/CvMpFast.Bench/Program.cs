using System.Runtime.Intrinsics.X86;
using BenchmarkDotNet.Configs;
using BenchmarkDotNet.Jobs;
using BenchmarkDotNet.Running;
using BenchmarkDotNet.Toolchains.NativeAot;
using Perfolizer.Horology;

// One Native AOT build for each vector width that this CPU runs, as the product has.
(string Name, string InstructionSet, bool Runs)[] builds =
[
    ("128-bit", Sse42.IsSupported ? "x86-64-v2" : "", true),
    ("256-bit", "x86-64-v3", Avx2.IsSupported),
    ("512-bit", "x86-64-v4", Avx512F.IsSupported),
];
var config = ManualConfig.Create(DefaultConfig.Instance)
    .WithBuildTimeout(TimeSpan.FromMinutes(10))
    .WithOptions(ConfigOptions.JoinSummary | ConfigOptions.DisableParallelBuild)
    .HideColumns("Toolchain", "Type");
foreach (var (name, instructionSet, _) in builds.Where(build => build.Runs))
{
    var toolchain = NativeAotToolchain.CreateBuilder().UseNuGet("", AppContext.BaseDirectory)
        .IlcInstructionSet(instructionSet).TargetFrameworkMoniker("net10.0").DisplayName(name).ToToolchain();
    config = config.AddJob(Job.Default.WithToolchain(toolchain).WithId(name)
        .WithWarmupCount(2).WithIterationCount(7).WithIterationTime(TimeInterval.FromMilliseconds(150)));
}

var summaries = BenchmarkSwitcher.FromAssembly(typeof(Program).Assembly).Run(args, config);
return summaries.Any(summary => summary.Reports.Any(report => !report.Success)) ? 1 : 0;
