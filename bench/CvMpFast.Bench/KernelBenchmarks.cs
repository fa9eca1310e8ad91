using BenchmarkDotNet.Attributes;
using CvMpFast.Runtime;

namespace CvMpFast.Bench;

/// <summary>Each kernel at the build's own width, in time for each element.</summary>
public class KernelBenchmarks
{
    private readonly IKernels _kernels = VectorWidth.Run<IKernels, Maker>(default);

    /// <summary>The most that the CPU can do: independent FMAs on registers.</summary>
    [Benchmark(OperationsPerInvoke = IKernels.Elements * IKernels.FmaChains)]
    public void PeakFma() => _kernels.PeakFma();

    [Benchmark(OperationsPerInvoke = IKernels.Elements)]
    public void ScalarSinCos() => _kernels.ScalarSinCos();

    [Benchmark(OperationsPerInvoke = IKernels.Elements)]
    public void SinCos() => _kernels.SinCos();

    [Benchmark(OperationsPerInvoke = IKernels.Elements)]
    public void Exp() => _kernels.Exp();

    [Benchmark(OperationsPerInvoke = IKernels.Elements)]
    public void Log() => _kernels.Log();

    [Benchmark(OperationsPerInvoke = IKernels.Elements)]
    public void Cdf() => _kernels.Cdf();

    [Benchmark(OperationsPerInvoke = IKernels.Elements)]
    public void Quantile() => _kernels.Quantile();

    [Benchmark(OperationsPerInvoke = IKernels.Elements)]
    public void NormalDraws() => _kernels.NormalDraws();

    [Benchmark(OperationsPerInvoke = IKernels.Elements)]
    public void HadamardRotation() => _kernels.HadamardRotation();

    /// <summary>The default chain on a parcel of 16×16 voxels with 22 basis functions.</summary>
    [Benchmark(OperationsPerInvoke = 256)]
    public void VoxelSweep() => _kernels.Sweep();

    private readonly struct Maker : ILaneWork<IKernels>
    {
        public IKernels Run<T>()
            where T : unmanaged, ILanes<T> => new Kernels<T>(new Arena());
    }
}
