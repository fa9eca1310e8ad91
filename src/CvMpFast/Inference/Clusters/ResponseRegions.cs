using CvMpFast.Data;

namespace CvMpFast.Inference;

/// <summary>A local maximum of one part's score.</summary>
internal readonly record struct RegionPeak(int MaskIndex, bool IsPhase);

/// <summary>
/// One response as a reader would count it: a row of a paper's table, with its peaks, the highest first. The largest
/// has the number 1. Its kind is the parts that any of its voxels has, as in a dseg map.
/// </summary>
internal sealed record ResponseRegion(int Number, int Kind, int[] MaskIndices, RegionPeak[] Peaks)
{
    /// <summary>The smallest family-wise p in it, or null if it was not tested.</summary>
    public double? P { get; init; }

    /// <summary>
    /// Whether only the phase responds. It would have joined any magnitude within two voxels, and a vein changes both.
    /// </summary>
    public bool IsPhaseAlone => Kind == 2;

    /// <summary>In a group with a false discovery rate: the least that confirms any of it.</summary>
    public double? Q { get; init; }
}

/// <summary>
/// Gathers marked voxels into regions. A region is touching voxels of one sign in the magnitude. It takes in small
/// pieces of that sign around it, and the phase's voxels in and beside it. The phase's sign is ignored: a vein has
/// both.
/// </summary>
/// <param name="mask">The analysed voxels.</param>
/// <param name="kinds">Each mask index's marks: 1 for the magnitude and 2 for the phase.</param>
/// <param name="scores">Each of the two parts' z. A part that no voxel has may be empty.</param>
internal sealed class ResponseRegions(VoxelMask mask, byte[] kinds, float[][] scores)
{
    private const int Magnitude = 1, Phase = 2;

    /// <summary>A piece of fewer voxels joins a region across a gap of one voxel.</summary>
    private const int LeastPiece = 10, Reach = 2;

    /// <summary>A region gets a further peak for each so many voxels, up to a limit.</summary>
    private const int VoxelsPerPeak = 40, MostPeaks = 16;

    /// <summary>In a human head. Nearer peaks would get the same anatomical name.</summary>
    private const double PeakMillimetres = 15;

    /// <summary>False where a score is a length, as an F contrast's is.</summary>
    public bool HasSign { get; init; } = true;

    /// <summary>Each mask index's region, and 0 outside them.</summary>
    public static int[] NumberMap(List<ResponseRegion> regions, VoxelMask mask)
    {
        var numbers = new int[mask.Count];
        regions.ForEach(region => Array.ForEach(region.MaskIndices, maskIndex => numbers[maskIndex] = region.Number));
        return numbers;
    }

    public List<ResponseRegion> Find()
    {
        var regions = new List<List<int>>();
        var owners = new Dictionary<int, List<int>>();
        var pieces = Regions.Of(mask, Mark).OrderBy(piece => Mark(piece[0]) == Phase).ThenBy(piece => -piece.Count);
        foreach (var piece in pieces)
        {
            int mark = Mark(piece[0]);
            var hosts = piece.Where(_ => mark == Phase || piece.Count < LeastPiece).SelectMany(Nearby)
                .Where(other => owners.ContainsKey(other) && (mark == Phase || Mark(other) == mark));
            var host = hosts.Select(other => owners[other]).MaxBy(region => region.Count);
            host?.AddRange(piece);
            regions.AddRange(host is null ? [piece] : []);
            piece.ForEach(maskIndex => owners[maskIndex] = host ?? piece);
        }

        return [.. regions.OrderByDescending(members => members.Count).Select((members, index) => new ResponseRegion(
            index + 1, members.Aggregate(0, (kind, member) => kind | kinds[member]), [.. members], PeaksOf(members)))];
    }

    private int Mark(int maskIndex) => (kinds[maskIndex] & Magnitude) == 0 ? kinds[maskIndex]
        : HasSign && scores[0][maskIndex] < 0 ? -Magnitude
        : Magnitude;

    private int[] Nearby(int maskIndex) => mask.Around(maskIndex, Reach, Reach, Reach);

    /// <summary>The magnitude's peaks, and then the phase's highest.</summary>
    private RegionPeak[] PeaksOf(List<int> maskIndices)
    {
        var magnitude = PeaksOf(maskIndices, part: 0, MostPeaks);
        var phase = PeaksOf(maskIndices, part: 1, magnitude.Count > 0 ? 1 : MostPeaks);
        return [.. magnitude, .. phase];
    }

    private List<RegionPeak> PeaksOf(List<int> region, int part, int most)
    {
        var maskIndices = region.FindAll(maskIndex => (kinds[maskIndex] & (1 << part)) != 0);
        int wanted = Math.Min(1 + (maskIndices.Count / VoxelsPerPeak), most);
        double apart = PeakMillimetres * mask.Geometry.HeadScale;
        var members = maskIndices.ToHashSet();
        var peaks = new List<RegionPeak>();
        foreach (int maskIndex in maskIndices.OrderByDescending(Score).TakeWhile(_ => peaks.Count < wanted))
        {
            if (peaks.All(peak => Distance(peak.MaskIndex, maskIndex) >= apart)
                && mask.Around(maskIndex, 1, 1, 1).Where(members.Contains)
                    .All(other => Score(other) <= Score(maskIndex)))
            {
                peaks.Add(new(maskIndex, IsPhase: part == 1));
            }
        }

        return peaks;

        float Score(int maskIndex) => HasSign ? Math.Abs(scores[part][maskIndex]) : scores[part][maskIndex];
    }

    private double Distance(int maskIndex, int other)
    {
        var (x, y, z) = mask.Grid.PositionOf(mask.Voxels[maskIndex]);
        var (i, j, k) = mask.Grid.PositionOf(mask.Voxels[other]);
        double[] sizes = mask.Geometry.Spacing;
        return double.Hypot(double.Hypot((x - i) * sizes[0], (y - j) * sizes[1]), (z - k) * sizes[2]);
    }
}
