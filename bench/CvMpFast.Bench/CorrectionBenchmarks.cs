using BenchmarkDotNet.Attributes;
using CvMpFast.Data;
using CvMpFast.Preprocessing;
using CvMpFast.Runtime;
using CvMpFast.Simulation;

namespace CvMpFast.Bench;

/// <summary>The kernels of motion correction on a scan of 80×80×36, in time for each voxel.</summary>
public class CorrectionBenchmarks
{
    private const int Voxels = 80 * 80 * 36;

    private readonly IScan _scan = VectorWidth.Run<IScan, Maker>(default);

    private interface IScan
    {
        void EstimatePose();

        void Resample(AxisKernel kernel);

        void AlignSlicePhases();
    }

    /// <summary>From the reference's pose to one that is half a millimetre and a quarter of a degree away.</summary>
    [Benchmark(OperationsPerInvoke = Voxels)]
    public void EstimatePose() => _scan.EstimatePose();

    [Benchmark(OperationsPerInvoke = Voxels)]
    public void ResampleFullBand() => _scan.Resample(AxisKernel.FullBand);

    [Benchmark(OperationsPerInvoke = Voxels)]
    public void ResampleNarrowedBand() => _scan.Resample(AxisKernel.NarrowedBand);

    [Benchmark(OperationsPerInvoke = Voxels)]
    public void AlignSlicePhases() => _scan.AlignSlicePhases();

    private readonly struct Maker : ILaneWork<IScan>
    {
        public IScan Run<T>()
            where T : unmanaged, ILanes<T> => new Scan<T>(new Arena());
    }

    private sealed class Scan<T> : IScan
        where T : unmanaged, ILanes<T>
    {
        private readonly Pose _pose = new(0.2, -0.3, 0.4, 0.004, 0.002, -0.002);
        private readonly VolumeFrame _frame = new(new(new(80, 80, 36), new(2, 2, 2.6)));
        private readonly ScanWorkspace<T> _workspace;
        private readonly PoseReference<T> _reference;
        private readonly SlicePhaseAligner<T> _aligner;
        private readonly Volume _real, _imaginary;

        public Scan(Arena arena)
        {
            _workspace = new(arena, _frame);
            (_real, _imaginary) = (new(arena, _frame.Size), new(arena, _frame.Size));
            Sample(default);
            _reference = new(arena, _frame, _workspace.Smoother, _workspace.First);
            _aligner = new(arena, _workspace.First, _workspace.Second);
            Sample(_pose);
        }

        public void EstimatePose() => _workspace.Estimate(_reference, default);

        public void Resample(AxisKernel kernel)
        {
            _workspace.First.Values.Span.CopyTo(_real.Values.Span);
            _workspace.StartResampling(_real, _pose, kernel);
            for (int z = 0; z < _frame.Size.Z; z++)
            {
                _workspace.ResampledPlane(_real, new(0, 0, z, _frame.Size with { Z = 1 }));
            }
        }

        public void AlignSlicePhases()
        {
            _workspace.First.Values.Span.CopyTo(_real.Values.Span);
            _workspace.Second.Values.Span.CopyTo(_imaginary.Values.Span);
            _aligner.ToCartesian(_real, _imaginary, new float[_frame.Size.Z]);
        }

        private void Sample(Pose pose)
        {
            var map = pose.ToMap().Inverse() * _frame.ToMillimetres;
            foreach (var (i, j, k) in Enumerable.Range(0, Voxels).Select(_frame.PositionOf))
            {
                double x = map.Apply(0, i, j, k), y = map.Apply(1, i, j, k), z = map.Apply(2, i, j, k);
                _workspace.First.Row(j, k)[i] = (float)(HeadPhantom.Tissue(x, y, z) * HeadPhantom.Anatomy(x, y, z));
                _workspace.Second.Row(j, k)[i] = (float)HeadPhantom.Phase(x, y, z);
            }
        }
    }
}
