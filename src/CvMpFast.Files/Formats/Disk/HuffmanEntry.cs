namespace CvMpFast.Files.Formats;

internal enum SymbolKind : byte
{
    /// <summary>Bits that are no code, or a symbol that deflate does not use.</summary>
    Invalid,

    /// <summary>A byte as it is, which is the value.</summary>
    Literal,

    /// <summary>A length or a distance: the value, plus the extra bits that follow the code.</summary>
    Number,

    /// <summary>A short length and its distance at once. The value is the least distance, negated.</summary>
    JoinedCopy,

    /// <summary>The first bits of a longer code. The value is where its second table starts.</summary>
    Longer,

    EndOfBlock,
}

/// <summary>All that the next bits of a deflate stream mean.</summary>
/// <param name="Bits">The bits to consume, extra ones included.</param>
/// <param name="CodeBits">Those before the extra ones.</param>
/// <param name="Bytes">How many bytes a literal or a joined copy gives. Other kinds have none.</param>
/// <param name="Kind">What the value stands for.</param>
/// <param name="Value">As the kind says.</param>
internal readonly record struct HuffmanEntry(byte Bits, byte CodeBits, byte Bytes, SymbolKind Kind, int Value)
{
    public static HuffmanEntry Of(SymbolKind kind, int value = 0, int extraBits = 0) =>
        new((byte)extraBits, 0, (byte)(kind == SymbolKind.Literal ? 1 : 0), kind, value);

    /// <summary>The same meaning, when so many more bits come before it.</summary>
    public HuffmanEntry After(int bits) =>
        new((byte)(Bits + bits), (byte)(CodeBits + bits), Bytes, Kind, Value);

    /// <summary>A joined copy of so many bytes from this distance.</summary>
    public HuffmanEntry AsCopy(int bytes) => new(Bits, CodeBits, (byte)bytes, SymbolKind.JoinedCopy, -Value);

    /// <summary>The number in the extra bits, given the bits from the code's start.</summary>
    public uint Extra(ulong bits) => Extra(bits, Bits, CodeBits);

    /// <summary>The same, given <see cref="Bits"/> and <see cref="CodeBits"/>. It spares copying an entry.</summary>
    public static uint Extra(ulong bits, byte end, byte start) => ((uint)bits & ~(uint.MaxValue << end)) >> start;
}
