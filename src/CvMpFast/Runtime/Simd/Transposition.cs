using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.Arm;
using System.Runtime.Intrinsics.X86;

namespace CvMpFast.Runtime;

/// <summary>A table of floats, and the floats from the start of one row to that of the next.</summary>
internal readonly record struct FloatRows(LaneBuffer<float> Values, nint RowLength);

/// <summary>Swaps the rows and columns of a table of floats, in tiles of 4×4.</summary>
internal static unsafe class Transposition
{
    public const int Tile = 4;

    /// <summary>target[column][row] = source[row][column]. Both counts are multiples of <see cref="Tile"/>.</summary>
    [MethodImpl(Kernel.Hot)]
    public static void Transpose(FloatRows input, FloatRows output, int rows, int columns)
    {
        var (source, sourceRow) = input;
        var (target, targetRow) = output;
        float* first = source.Address(((rows - 1) * sourceRow) + columns);
        float* result = target.Address(((columns - 1) * targetRow) + rows);
        for (nint row = 0; row < rows; row += Tile)
        {
            float* from = first + (row * sourceRow), to = result + row;
            for (float* end = from + columns; from < end; from += Tile, to += Tile * targetRow)
            {
                var (ac0, ac1) = Interleave(Vector128.Load(from), Vector128.Load(from + (2 * sourceRow)));
                var (bd0, bd1) = Interleave(Vector128.Load(from + sourceRow), Vector128.Load(from + (3 * sourceRow)));
                var (column0, column1) = Interleave(ac0, bd0);
                var (column2, column3) = Interleave(ac1, bd1);
                column0.Store(to);
                column1.Store(to + targetRow);
                column2.Store(to + (2 * targetRow));
                column3.Store(to + (3 * targetRow));
            }
        }
    }

    [MethodImpl(Kernel.Inline)]
    private static (Vector128<float> Low, Vector128<float> High) Interleave(Vector128<float> a, Vector128<float> b) =>
        Sse.IsSupported ? (Sse.UnpackLow(a, b), Sse.UnpackHigh(a, b))
        : AdvSimd.Arm64.IsSupported ? (AdvSimd.Arm64.ZipLow(a, b), AdvSimd.Arm64.ZipHigh(a, b))
        : (Vector128.Create(a[0], b[0], a[1], b[1]), Vector128.Create(a[2], b[2], a[3], b[3]));
}
