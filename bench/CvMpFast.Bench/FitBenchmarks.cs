using BenchmarkDotNet.Attributes;
using CvMpFast.Posterior;
using CvMpFast.Simulation;

namespace CvMpFast.Bench;

/// <summary>Whole fits of the paper's single simulation, from arrays, on one thread, at exactly 1000 sweeps.</summary>
public class FitBenchmarks
{
    private readonly Run[] _runs = [Simulator.Simulate(new()).ToRun()];
    private readonly FitSettings _settings = new() { Threads = 1, MaxMcse = 0 };

    [Benchmark]
    public FitResult CollapsedFit() => Activation.Fit(_runs, _settings);

    [Benchmark]
    public FitResult PaperFit() => Activation.Fit(_runs, _settings with { Method = Method.Paper });
}
