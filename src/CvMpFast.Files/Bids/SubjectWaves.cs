using CvMpFast.Files.Formats;
using CvMpFast.Runtime;

namespace CvMpFast.Files.Bids;

/// <summary>
/// Fits a study's subjects in waves. Much of one subject's work is serial, above all with a T1. So as many go side by
/// side as there are threads, if half of the memory holds them, and they share the threads evenly.
/// </summary>
internal sealed class SubjectWaves(List<StudyUnit> units, int threads)
{
    /// <summary>More than a T1, the maps and the report take.</summary>
    private const long SpareBytes = 1L << 30;

    /// <summary>
    /// <paramref name="fit"/> takes a subject's units, its threads, and where to report. Outcomes keep their order.
    /// </summary>
    public IEnumerable<UnitOutcome> Run(
        Func<IEnumerable<StudyUnit>, int, IProgress<FitProgress>?, IEnumerable<UnitOutcome>> fit,
        IProgress<FitProgress>? progress,
        CancellationToken cancellation)
    {
        long room = threads == 1 ? 1 : MemoryBudget.Available() / 2 / (SpareBytes + units.Max(BytesOfSeries));
        return units.GroupBy(unit => unit.Subject).Chunk((int)Math.Clamp(room, 1, threads)).SelectMany(wave =>
        {
            if (wave is [var only])
            {
                return fit(only, threads, progress);
            }

            var subjects = Array.ConvertAll(wave, _ => new Running());
            using var pool = new WorkerPool(wave.Length, Pinning.Off, cancellation);
            pool.Run(() => pool.ForEach(wave.Length, Fit), Report);
            return subjects.SelectMany(subject => subject.Outcomes!);

            void Fit(int index) =>
                subjects[index].Outcomes = [.. fit(wave[index], (threads + index) / wave.Length, subjects[index])];

            // The caller is told on its own thread, of the first subject that is still being fitted.
            void Report()
            {
                if (Array.Find(subjects, subject => subject.Outcomes is null)?.Latest is FitProgress latest)
                {
                    progress?.Report(latest);
                }
            }
        });
    }

    /// <summary>All its images as floats, with no mask. One that cannot be opened will fail its fit.</summary>
    private static long BytesOfSeries(StudyUnit unit) => unit.Images.Sum(image =>
    {
        try
        {
            var file = ImageFile.Open(image.Path);
            return (file.Format.IsComplex ? 2L : 1) * sizeof(float) * file.Grid.Voxels * file.Scans;
        }
        catch (InputException)
        {
            return 0;
        }
    });

    private sealed class Running : IProgress<FitProgress>
    {
        /// <summary>It is boxed, so that another thread reads it whole.</summary>
        public object? Latest { get; private set; }

        public List<UnitOutcome>? Outcomes { get; set; }

        public void Report(FitProgress value) => Latest = value;
    }
}
