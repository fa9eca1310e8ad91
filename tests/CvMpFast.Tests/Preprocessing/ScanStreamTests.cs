using CvMpFast.Data;
using CvMpFast.Preprocessing;
using CvMpFast.Runtime;

namespace CvMpFast.Tests.Preprocessing;

public sealed class ScanStreamTests
{
    /// <summary>A first pass stops anywhere, or after the held batches, and a second one sees every scan.</summary>
    [Property(MaxTest = 100)]
    public void EveryPassSeesTheKeptScansAndOnlyALongOneOpensTheSourcesAgain(int seed)
    {
        var random = new Random(seed);
        int scans = random.Next(8, 60), size = random.Next(1, 9), held = random.Next(2, 6), stop = random.Next(1, 9);
        bool keepsStart = random.Next(2) == 0;
        var settings = new FitSettings { DropFirst = random.Next(4), DropLast = random.Next(4) };
        Ring[] sources = [new(scans), new(scans)];
        var images = new RunImages(new() { Magnitude = sources[0], Phase = sources[1] }, settings, usesPhase: true);
        using var context = new FitContext(3, Pinning.Off, default);
        using var stream = new ScanStream(images, size, held, settings, context);

        int seen = context.Run(TwoPasses, progress: null);

        Assert.Equal(images.Scans, seen);
        Assert.All(sources, source => Assert.InRange(source.Opened, 1, keepsStart ? 1 : 2));

        int TwoPasses()
        {
            stream.Rewind();
            stream.ReadAheadDuring(Thread.Yield);
            Pass(stop, keepsStart);
            stream.Rewind();
            return Pass(int.MaxValue, keepsStart: false);
        }

        int Pass(int batches, bool keepsStart)
        {
            int count = 0;
            for (; batches > 0 && stream.Current is { Count: > 0 } batch; batches--, count += batch.Count)
            {
                stream.Advance(0, _ => { }, keepsStart);
                Assert.Equal(count, batch.FirstScan);
                Assert.All(sources.Zip(batch.Sources), source =>
                    Assert.Equal(settings.DropFirst + count, source.First.FirstScanIn(source.Second)));
            }

            return count;
        }
    }

    /// <summary>Like a file, it overwrites its oldest batch. A batch's address is its place in the ring.</summary>
    private sealed class Ring(int scans) : ImageSeries("ring", new(1, 1), scans, new(SampleType.Float32))
    {
        private int[] _firstScans = [];

        public int Opened { get; private set; }

        public int FirstScanIn(ScanBatch batch) => _firstScans[batch.Data];

        internal override ScanReader Open(int batch, int held = 1)
        {
            Opened++;
            return new Reader(_firstScans = new int[held]);
        }

        private sealed class Reader(int[] firstScans) : ScanReader
        {
            private int _batches, _scans;

            public override ScanBatch Next(int count)
            {
                int place = _batches++ % firstScans.Length;
                firstScans[place] = _scans;
                _scans += count;
                return new(place, 0, count);
            }

            public override void Dispose()
            {
            }
        }
    }
}
