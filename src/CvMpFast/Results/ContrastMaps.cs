using CvMpFast.Design;

namespace CvMpFast;

/// <summary>The maps of one contrast.</summary>
public sealed class ContrastMaps
{
    internal ContrastMaps(Contrast contrast, PartMaps[] parts)
    {
        (Definition, Parts) = (contrast, parts);
        var kinds = new byte[parts[0].Active.Values.Length];
        foreach (var (index, part) in parts.Index())
        {
            bool[] isActive = part.Active.Values;
            for (int rank = 0; rank < kinds.Length; rank++)
            {
                kinds[rank] |= (byte)(isActive[rank] ? 1 << index : 0);
            }
        }

        Kinds = new(parts[0].Active.Mask, kinds);
    }

    /// <summary>The contrast's name, or the condition's.</summary>
    public string Name => Definition.Name;

    /// <summary>Its name in file names: letters and digits only, and distinct within the fit.</summary>
    public string Label => Definition.Label;

    /// <summary>Activation of the magnitude. Null under <see cref="Model.RealImaginary"/>.</summary>
    public PartMaps? Magnitude => Part("mag");

    /// <summary>Activation of the phase. Null unless the model is <see cref="Model.MagnitudePhase"/>.</summary>
    public PartMaps? Phase => Part("phase");

    /// <summary>Activation of the complex signal. Null unless the model is <see cref="Model.RealImaginary"/>.</summary>
    public PartMaps? Complex => Part("complex");

    /// <summary>What is active in each voxel: 0 nothing, 1 the magnitude (or the complex signal), 2 the phase, 3 both.</summary>
    public VoxelMap<byte> Kinds { get; }

    internal Contrast Definition { get; }

    internal PartMaps[] Parts { get; }

    private PartMaps? Part(string name) => Array.Find(Parts, part => part.Part == name);
}
