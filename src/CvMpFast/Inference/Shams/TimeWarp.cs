namespace CvMpFast.Inference;

/// <summary>How a sham shifts and warps the task's regressor, which is extended to repeat for ever.</summary>
/// <param name="Shift">How far the run's middle moves, as a share of the period.</param>
/// <param name="Speed">Scans of the regressor for each scan of the run. A negative speed reverses it in time.</param>
/// <param name="Sign">1 or −1. It matters only among runs.</param>
internal readonly record struct TimeWarp(double Shift, double Speed, int Sign)
{
    /// <summary>
    /// The speed's logarithm is uniform within this. A sham then stays near the task's frequencies, and yet a task of a
    /// few slow blocks has enough shams that are unlike it.
    /// </summary>
    private const double SpeedRange = 0.45;

    /// <summary>
    /// Steps of the plastic number's powers fill a square evenly, however early they stop (Roberts, 2018).
    /// </summary>
    private const double ShiftStep = 0.7548776662466927, SpeedStep = 0.5698402909980532;

    /// <summary>The real design.</summary>
    public static TimeWarp None => new(0, 1, 1);

    /// <summary>
    /// One of a run's endless list of warps, which depends on the seed and the run's index, and on no name. They come
    /// in pairs of opposite shift, which makes the list the same for a run that is reversed in time. The first run's
    /// are spread evenly. The others' are random, so that no two runs move in step.
    /// </summary>
    public static TimeWarp Draw(long seed, int run, int number)
    {
        ulong key = Mix((ulong)seed, (ulong)run);
        int pair = number / 2;
        ulong ofPair = Mix(key, (ulong)pair + 2);
        double shift = run == 0 ? Uniform(key, 0) + (pair * ShiftStep) : Uniform(ofPair, 0);
        double speed = run == 0 ? Uniform(key, 1) + (pair * SpeedStep) : Uniform(ofPair, 1);
        return new(
            (number % 2 == 0 ? 1 : -1) * (shift % 1),
            RandomSign(ofPair, 2) * Math.Exp(SpeedRange * ((2 * (speed % 1)) - 1)),
            RandomSign(ofPair, 3));
    }

    private static int RandomSign(ulong key, ulong counter) => Uniform(key, counter) < 0.5 ? -1 : 1;

    private static double Uniform(ulong key, ulong counter) => (Mix(key, counter) >> 11) / (double)(1UL << 53);

    /// <summary>SplitMix64's finaliser, which turns a key and a counter into a new key or into random bits.</summary>
    private static ulong Mix(ulong key, ulong counter)
    {
        ulong bits = key + (0x9E3779B97F4A7C15 * (counter + 1));
        bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9;
        bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EB;
        return bits ^ (bits >> 31);
    }
}
