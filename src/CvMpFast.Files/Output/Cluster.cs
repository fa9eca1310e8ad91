namespace CvMpFast.Files.Output;

/// <summary>Active voxels of one kind and sign that touch, at least at a corner.</summary>
/// <param name="Contrast">Whose they are.</param>
/// <param name="Kind">Their value in the contrast's dseg map.</param>
/// <param name="Size">How many there are.</param>
/// <param name="Peak">The strongest of them.</param>
internal sealed record Cluster(ContrastMaps Contrast, int Kind, int Size, int Peak)
{
    public string KindName => Kind switch
    {
        1 => Contrast.Complex is null ? "magnitude" : "complex",
        2 => "phase",
        _ => "both",
    };

    /// <summary>The part that gives its sign, peak and effect: the magnitude, unless only the phase is active.</summary>
    public PartMaps Lead => LeadOf(Contrast, Kind);

    public string Sign => Lead.Effect.At(Peak) < 0 ? "negative" : "positive";

    /// <summary>Each contrast's clusters, the largest first.</summary>
    public static List<Cluster> Find(FitResult result) =>
        [.. result.Contrasts.SelectMany(contrast => Find(contrast).OrderByDescending(cluster => cluster.Size))];

    private static PartMaps LeadOf(ContrastMaps contrast, int kind) => contrast.Parts[kind == 2 ? 1 : 0];

    private static float Strength(PartMaps part, int rank) =>
        Math.Abs(part.Z?.Values[rank] ?? (part.Effect.Values[rank] / MathF.Sqrt(part.Variance.Values[rank] + 1e-30f)));

    private static IEnumerable<Cluster> Find(ContrastMaps contrast)
    {
        var mask = contrast.Kinds.Mask;
        byte[] waiting = [.. contrast.Kinds.Values];
        var around = new int[27];
        var frontier = new Stack<int>();
        for (int seed = 0; seed < waiting.Length; seed++)
        {
            if (waiting[seed] is not (> 0 and var kind))
            {
                continue;
            }

            var lead = LeadOf(contrast, kind);
            int size = 0, peak = seed;
            waiting[seed] = 0;
            for (frontier.Push(seed); frontier.TryPop(out int rank); size++)
            {
                peak = Strength(lead, rank) > Strength(lead, peak) ? rank : peak;
                var (x, y, z) = mask.Grid.PositionOf(mask.Voxels[rank]);
                var box = new Voxels.Box(x, y, z, new(1, 1, 1)).Grown(1, mask.Bounds);
                foreach (int neighbour in around.AsSpan(0, mask.Within(box, around)))
                {
                    bool hasSameSign = (lead.Effect.Values[neighbour] < 0) == (lead.Effect.Values[seed] < 0);
                    if (waiting[neighbour] == kind && hasSameSign)
                    {
                        waiting[neighbour] = 0;
                        frontier.Push(neighbour);
                    }
                }
            }

            yield return new(contrast, kind, size, mask.Voxels[peak]);
        }
    }
}
