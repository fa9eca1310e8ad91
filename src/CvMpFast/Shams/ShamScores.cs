using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using CvMpFast.Evidence.Fit;
using CvMpFast.Simd;

namespace CvMpFast.Shams;

/// <summary>
/// The shams' scores for one row and component of a contrast, over the slots of the first run. A score takes one byte,
/// in sixteenths up to ±7.9, and four shams share a 32-bit word: [group of four][slot][4]. Each further run is folded
/// in as it is fitted, with the weights that the real estimates get: u = Σ √(the run's share of the precision)·u_run.
/// </summary>
internal sealed class ShamScores
{
    public const int Group = 4;

    /// <summary>What one count of a byte stands for. Rounding adds 0.03% to a score's variance.</summary>
    public const float Step = 1f / 16;

    private const float Largest = 127;

    private readonly int _slots, _groups;
    private readonly LaneBuffer<float> _words;

    /// <summary>The precision of the runs so far in each slot, where there are several runs.</summary>
    private readonly LaneBuffer<double> _precisions;

    public ShamScores(Arena arena, int slots, int shams, bool hasSeveralRuns)
    {
        _slots = slots;
        _groups = Groups(shams);
        _words = arena.Take<float>((long)_groups * slots);
        _precisions = arena.Take<double>(hasSeveralRuns ? slots : 0);
    }

    public static int Groups(int shams) => (shams + Group - 1) / Group;

    /// <summary>The scores of four shams, slot after slot.</summary>
    public ReadOnlySpan<sbyte> OfGroup(int group) => _words.Row(group, _slots).As<sbyte>().Span;

    /// <summary>What one count of <see cref="Lengths"/> stands for. More terms need a wider range.</summary>
    public static float StepOfLength(int terms) => Step * MathF.Sqrt(1 + ((terms - 1) / 8f));

    /// <summary>The length √(Σ u²) of several terms' scores, laid out as <see cref="OfGroup"/> is.</summary>
    [MethodImpl(Kernel.Hot)]
    public static ReadOnlySpan<sbyte> Lengths(Arena arena, ShamScores[] terms, int group)
    {
        var lengths = arena.Take<float>(terms[0]._slots, zeroed: false).As<Lanes128>();
        var four = arena.Take<Lanes128>(Group);
        float scale = Step * Step / StepOfLength(terms.Length);
        for (int vector = 0; vector < lengths.Length; vector++)
        {
            Lanes128 a = 0f, b = 0f, c = 0f, d = 0f;
            foreach (var term in terms)
            {
                var word = term._words.Row(group, term._slots).As<Lanes128>()[vector];
                (a, b) = (AddSquare(Unpack(word, 0), a), AddSquare(Unpack(word, 1), b));
                (c, d) = (AddSquare(Unpack(word, 2), c), AddSquare(Unpack(word, 3), d));
            }

            (four[0], four[1]) = (Lanes128.Sqrt(a) * scale, Lanes128.Sqrt(b) * scale);
            (four[2], four[3]) = (Lanes128.Sqrt(c) * scale, Lanes128.Sqrt(d) * scale);
            lengths[vector] = Pack(four);
        }

        return lengths.As<sbyte>().Span;

        static Lanes128 AddSquare(Lanes128 value, Lanes128 sum) => Lanes128.MulAdd(value, value, sum);
    }

    /// <summary>Stores a vector of the first run, whose estimates have this standard error.</summary>
    [MethodImpl(Kernel.Hot)]
    public void Set<T>(int vector, LaneBuffer<T> scores, T error)
        where T : unmanaged, ILanes<T>
    {
        var words = _words.As<T>();
        nint stride = _slots / T.Count;
        for (nint group = 0; group < _groups; group++)
        {
            words[(group * stride) + vector] = Pack(scores.Row(group, Group));
        }

        for (int lane = 0; lane < T.Count && !_precisions.IsEmpty; lane++)
        {
            _precisions[(vector * T.Count) + lane] = Estimates.Precision(Lane.Floats(ref error)[lane]);
        }
    }

    /// <summary>Folds in a vector of a later run. Each lane has a slot of the first run, or −1.</summary>
    [MethodImpl(Kernel.Hot)]
    public void Add<T>(ReadOnlySpan<int> slots, LaneBuffer<T> scores, T error)
        where T : unmanaged, ILanes<T>
    {
        T share = 0f, word = 0f;
        for (int lane = 0; lane < T.Count; lane++)
        {
            if (slots[lane] >= 0)
            {
                double precision = Estimates.Precision(Lane.Floats(ref error)[lane]);
                Lane.Floats(ref share)[lane] = (float)(precision / (_precisions[slots[lane]] += precision));
            }
        }

        T ofNew = T.Sqrt(share), ofOld = T.Sqrt(1f - share) * Step;
        var bits = MemoryMarshal.Cast<float, uint>(Lane.Floats(ref word));
        for (int group = 0; group < _groups; group++)
        {
            var stored = _words.Row(group, _slots).As<uint>();
            for (int lane = 0; lane < T.Count; lane++)
            {
                bits[lane] = slots[lane] < 0 ? 0 : stored[slots[lane]];
            }

            var four = scores.Row(group, Group);
            for (int k = 0; k < Group; k++)
            {
                four[k] = T.MulAdd(Unpack(word, k), ofOld, four[k] * ofNew);
            }

            word = Pack(four);
            for (int lane = 0; lane < T.Count; lane++)
            {
                if (slots[lane] >= 0)
                {
                    stored[slots[lane]] = bits[lane];
                }
            }
        }
    }

    [MethodImpl(Kernel.Inline)]
    private static T Pack<T>(LaneBuffer<T> four)
        where T : unmanaged, ILanes<T> =>
        Byte(four[0]) | T.ShiftLeft(Byte(four[1]), 8) | T.ShiftLeft(Byte(four[2]), 16) | T.ShiftLeft(Byte(four[3]), 24);

    /// <summary>Adding the bias rounds a float, and leaves the integer in its lowest bits.</summary>
    [MethodImpl(Kernel.Inline)]
    private static T Byte<T>(T score)
        where T : unmanaged, ILanes<T> =>
        (T.Min(T.Max(score * (1 / Step), -Largest), Largest) + Trigonometry.RoundingBias) & T.FromBits(0xFF);

    /// <summary>A byte is moved to the top of its lane, where its sign is the integer's.</summary>
    [MethodImpl(Kernel.Inline)]
    private static T Unpack<T>(T word, int place)
        where T : unmanaged, ILanes<T> =>
        T.IntegerToFloat(T.ShiftLeft(word, 24 - (8 * place)) & T.FromBits(0xFF000000)) * (1f / (1 << 24));
}
