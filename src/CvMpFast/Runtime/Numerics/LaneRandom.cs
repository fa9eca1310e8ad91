using System.Runtime.CompilerServices;

namespace CvMpFast.Runtime;

/// <summary>
/// Sixteen xoshiro128+ generators (Blackman and Vigna, 2021), one to each lane of a block, seeded through SplitMix64.
/// It is the variant for floats: its lowest bits are weak, and every draw rests on the high ones. Counts are in vectors
/// and make whole blocks.
/// </summary>
internal sealed unsafe class LaneRandom<T>
    where T : unmanaged, ILanes<T>
{
    private readonly T* _state;
    private readonly float* _spare;
    private int _spareUsed = Block.Size;

    /// <summary>Starts the stream that <paramref name="key"/> names, such as seed, parcel, part and contrast.</summary>
    public LaneRandom(Arena arena, params ReadOnlySpan<ulong> key)
    {
        _state = arena.Lanes<T>(4 * Block.Size).Address(4 * Block.Vectors<T>());
        _spare = arena.Take<float>(Block.Size).Address(Block.Size);
        ulong counter = 0;
        foreach (ulong word in key)
        {
            counter = SplitMix(ref counter) ^ word;
        }

        counter = SplitMix(ref counter);
        for (int i = 0; i < 2 * Block.Size; i++)
        {
            ((ulong*)_state)[i] = SplitMix(ref counter);
        }
    }

    /// <summary>The four state words, each as a block.</summary>
    public Span<uint> State => new(_state, 4 * Block.Size);

    /// <summary>
    /// Turns 32 random bits into what a lane is to hold. The generator's own chain of steps is slow to finish, and this
    /// work hides it.
    /// </summary>
    private interface IShaper
    {
        static abstract void Shape(T bits, T* target, nint partner);
    }

    public void FillBits(LaneBuffer<T> target, int vectors) => Fill<Bits>(target.Address(vectors), vectors);

    /// <summary>Uniform on 2²³ points strictly between 0 and 1.</summary>
    public void FillUniform(LaneBuffer<T> target, int vectors) => Fill<Uniforms>(target.Address(vectors), vectors);

    /// <summary>Standard normal by Box and Muller, out to 5.8. It fills an even number of blocks.</summary>
    public void FillNormal(LaneBuffer<T> target, int vectors)
    {
        Fill<Exponentials>(target.Address(vectors), vectors / 2);
        Fill<Turns>(target.Address(vectors), vectors / 2);
    }

    public void ToGamma(
        float shape, LaneBuffer<T> normals, LaneBuffer<T> uniforms, LaneBuffer<T> target, int vectors) =>
        ToGamma(shape, normals.Address(vectors), uniforms.Address(vectors), target.Address(vectors), vectors);

    /// <summary>
    /// Gamma with unit scale and a shape of at least 1, by Marsaglia and Tsang, from one normal and one uniform to a
    /// lane.
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    private void ToGamma(float shape, T* normals, T* uniforms, T* target, int vectors)
    {
        float d = shape - (1f / 3);
        T c = 1 / MathF.Sqrt(9 * d), bound = -0.75f * d, scale = d;
        for (int i = 0; i < vectors; i++)
        {
            // The log of the acceptance probability is at least −¾ d x⁴ / min(1, 1 + x), which settles nearly every
            // lane.
            T x = c * normals[i], root = x + 1f, square = x * x;
            T slack = T.MulAdd(T.Min(root, 1f), 1f - uniforms[i], bound * square * square);
            target[i] = scale * root * root * root;
            if (T.AnyLess(slack, 0f))
            {
                DecideDoubtfulLanes(shape, slack, (float*)(normals + i), (float*)(uniforms + i), (float*)(target + i));
            }
        }
    }

    public float NextUniform()
    {
        if (_spareUsed == Block.Size)
        {
            Fill<Uniforms>((T*)_spare, Block.Vectors<T>());
            _spareUsed = 0;
        }

        return _spare[_spareUsed++];
    }

    /// <summary>Standard normal by Marsaglia's polar method.</summary>
    public float NextNormal()
    {
        while (true)
        {
            float x = (2 * NextUniform()) - 1, y = (2 * NextUniform()) - 1, square = (x * x) + (y * y);
            if (square < 1)
            {
                return x * MathF.Sqrt(-2 * MathF.Log(square) / square);
            }
        }
    }

    public float NextGamma(float shape) => Gamma(shape, NextNormal(), NextUniform());

    /// <summary>Gamma with unit scale and any positive shape, whose first try uses the given variates.</summary>
    public float Gamma(float shape, float normal, float uniform)
    {
        if (shape < 1)
        {
            return MathF.Max(Gamma(shape + 1, normal, uniform) * MathF.Pow(NextUniform(), 1 / shape), 1e-30f);
        }

        double d = shape - (1.0 / 3), x = normal / Math.Sqrt(9 * d), root = 1 + x, cube = root * root * root;
        bool accepted = root > 0 && (Math.Min(root, 1) * (1 - uniform) > 0.75 * d * x * x * x * x
            || Math.Log(uniform) < (0.5 * normal * normal) + (d * (1 - cube + Math.Log(cube))));
        return accepted ? (float)(d * cube) : NextGamma(shape);
    }

    [MethodImpl(Kernel.Inline)]
    private static T Uniform(T bits) => (T.ShiftRight(bits, 9) | 1f) - (1 - (1f / (1 << 24)));

    private static ulong SplitMix(ref ulong counter)
    {
        ulong z = counter += 0x9E3779B97F4A7C15;
        z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9;
        z = (z ^ (z >> 27)) * 0x94D049BB133111EB;
        return z ^ (z >> 31);
    }

    [MethodImpl(Kernel.Hot)]
    private void Fill<TShaper>(T* target, int vectors)
        where TShaper : struct, IShaper
    {
        int step = Block.Vectors<T>();
        for (int first = 0; first < step; first++)
        {
            T* state = _state + first;
            T s0 = state[0], s1 = state[step], s2 = state[2 * step], s3 = state[3 * step];
            for (T* next = target + first, end = target + vectors; next < end; next += step)
            {
                TShaper.Shape(T.AddBits(s0, s3), next, vectors);
                T shifted = T.ShiftLeft(s1, 9);
                s2 ^= s0;
                s3 ^= s1;
                s1 ^= s2;
                s0 ^= s3;
                s2 ^= shifted;
                s3 = T.RotateLeft(s3, 11);
            }

            state[0] = s0;
            state[step] = s1;
            state[2 * step] = s2;
            state[3 * step] = s3;
        }
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private void DecideDoubtfulLanes(float shape, T slack, float* normals, float* uniforms, float* target)
    {
        for (int lane = 0; lane < T.Count; lane++)
        {
            if (((float*)&slack)[lane] < 0)
            {
                target[lane] = Gamma(shape, normals[lane], uniforms[lane]);
            }
        }
    }

    private readonly struct Bits : IShaper
    {
        [MethodImpl(Kernel.Inline)]
        public static void Shape(T bits, T* target, nint partner) => *target = bits;
    }

    private readonly struct Uniforms : IShaper
    {
        [MethodImpl(Kernel.Inline)]
        public static void Shape(T bits, T* target, nint partner) => *target = Uniform(bits);
    }

    /// <summary>The squared radius of a pair of normals.</summary>
    private readonly struct Exponentials : IShaper
    {
        [MethodImpl(Kernel.Inline)]
        public static void Shape(T bits, T* target, nint partner) => *target = -2f * Exponential.Log(Uniform(bits));
    }

    /// <summary>
    /// Makes the pair from that. The top bit picks half of a turn, and the others an angle within it.
    /// </summary>
    private readonly struct Turns : IShaper
    {
        [MethodImpl(Kernel.Inline)]
        public static void Shape(T bits, T* target, nint partner)
        {
            T angle = T.IntegerToFloat(T.ShiftLeft(bits, 1)) * (MathF.PI / 4294967296f);
            Trigonometry.SinCosNearZero(angle, out T sine, out T cosine);
            T radius = T.Sqrt(*target) ^ (bits & -0f);
            target[0] = radius * cosine;
            target[partner] = radius * sine;
        }
    }
}
