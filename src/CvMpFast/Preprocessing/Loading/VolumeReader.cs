using System.Runtime.CompilerServices;
using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Preprocessing;

/// <summary>Turns whole scans, as their sources hold them, into volumes of magnitude and radians.</summary>
internal sealed class VolumeReader<T>(RunImages images, VolumeFrame frame, PhaseCoding? coding)
    where T : unmanaged, ILanes<T>
{
    private readonly bool _isAlwaysFinite = images.Sources.All(source => source.Format.IsAlwaysFinite);

    /// <summary>Reads one scan of a batch, and says whether it was finite. Voxels that were not get 0.</summary>
    public bool Read(RunBatch batch, int index, Volume magnitude, Volume phase, bool needsPhase)
    {
        ReadSource(batch, index, 0, imaginary: false, magnitude);
        if (!images.IsCartesian && !needsPhase)
        {
            return _isAlwaysFinite || ZeroWhatIsNotFinite(magnitude.Values.As<T>(), magnitude.Values.As<T>());
        }

        ReadSource(batch, index, images.Sources.Length - 1, imaginary: images.Sources.Length == 1, phase);
        bool isFinite = _isAlwaysFinite || ZeroWhatIsNotFinite(magnitude.Values.As<T>(), phase.Values.As<T>());
        if (coding is null)
        {
            ToPolar(magnitude.Values.As<T>(), phase.Values.As<T>());
        }
        else
        {
            coding.ToRadians(phase.Values.As<T>());
        }

        return isFinite;
    }

    /// <summary>In place. The magnitude is NaN where either part is not finite.</summary>
    [MethodImpl(Kernel.Hot)]
    public static void ToPolar(LaneBuffer<T> real, LaneBuffer<T> imaginary)
    {
        for (nint i = 0; i < real.Length; i++)
        {
            T x = real[i], y = imaginary[i];
            real[i] = Trigonometry.Modulus(x, y) + ((x * 0f) + (y * 0f));
            imaginary[i] = Trigonometry.Atan2(y, x);
        }
    }

    [MethodImpl(Kernel.Hot)]
    private static bool ZeroWhatIsNotFinite(LaneBuffer<T> first, LaneBuffer<T> second)
    {
        T faults = 0f;
        for (nint i = 0; i < first.Length; i++)
        {
            T zeroIfFinite = (first[i] * 0f) + (second[i] * 0f);
            faults = T.IfLess(zeroIfFinite, 1f, faults, 1f);
            first[i] = T.IfLess(zeroIfFinite, 1f, first[i], 0f);
            second[i] = T.IfLess(zeroIfFinite, 1f, second[i], 0f);
        }

        return !T.AnyLess(0f, faults);
    }

    private void ReadSource(RunBatch batch, int index, int source, bool imaginary, Volume target)
    {
        var image = images.Sources[source];
        ReadOnlySpan<long> strides = [image.Strides.X, image.Strides.Y, image.Strides.Z];
        var rows = new StoredRows(frame.Size.X, strides[frame.Axes[0]], frame.Size.Y, strides[frame.Axes[1]]);
        for (int z = 0; z < frame.Size.Z; z++)
        {
            long start = (index * batch.Sources[source].Stride) + (z * strides[frame.Axes[2]]);
            var plane = new FloatRows(target.Plane(z), target.RowLength);
            image.Format.ReadRows(batch.Sources[source], start, rows, plane, imaginary);
        }
    }
}
