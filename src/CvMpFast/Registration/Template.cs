using System.Numerics;
using CvMpFast.Data;

namespace CvMpFast.Registration;

/// <summary>
/// An image to register to, split into classes of tissue by brightness. A run of any contrast looks like some mixture
/// of them. The scalp is as bright as white matter in a T1 image and dark in a run, so it has classes of its own.
/// </summary>
internal sealed class Template
{
    /// <summary>The side of the finest cells in a human head, in millimetres. Each further level doubles it.</summary>
    public const double FinestCell = 3;

    public const int Levels = 3;

    /// <summary>A human brain's root mean square distance from its centre, in millimetres.</summary>
    public const double BrainRadius = 60;

    /// <summary>Brighter than this share of the bright voxels is not air.</summary>
    private const float HeadShare = 0.15f;

    /// <summary>Darker than this share of the head's middle are the fluid and bone around the brain.</summary>
    private const float BrainShare = 0.65f;

    /// <summary>In cells. Shrinking by this much cuts the bridges from the brain to the scalp and the neck.</summary>
    private const int Bridge = 2, Ventricle = 4;

    /// <summary>A template whose brain is this share of its head has had its skull removed.</summary>
    private const double StrippedShare = 0.9;

    /// <summary>1 in the cells of the brain, its ventricles included.</summary>
    private readonly Lazy<SpatialImage> _brain;

    private Template(SpatialImage image, float air)
    {
        Image = image;

        // A head, with its neck or without its skull, is a human's within wide limits. Others set their own scale.
        const int Sampled = 20_000;
        var head = Enumerable.Sequence(0, image.Grid.Voxels - 1, (image.Grid.Voxels / Sampled) | 1)
            .Where(voxel => image.Values[voxel] > air).Select(image.CoordinateOf).ToList();
        var middle = Mean(head);
        double radius = Math.Sqrt(head.Average(point => (point - middle).LengthSquared()));
        Scale = radius is > 0.7 * BrainRadius and < 2 * BrainRadius ? 1 : Math.Max(radius, 1e-3) / BrainRadius;

        var box = image.BoxFor(FinestCell * Scale);
        var cells = image.Shrunk(box);
        bool[]? inSkull = BrainOf(cells, air, middle);
        bool[] isBrain = inSkull ?? [.. Enumerable.Repeat(true, cells.Grid.Voxels)];
        _brain = new(() => WholeBrain(cells, inSkull));
        int[] brain = [.. Enumerable.Range(0, isBrain.Length).Where(cell => isBrain[cell] && cells.Values[cell] > air)];
        float[] values = Array.ConvertAll(brain, cell => cells.Values[cell]);
        Centre = brain.Length > 0 ? Mean([.. brain.Select(cells.CoordinateOf)]) : middle;
        Median = brain.Length > 0 ? Numbers.Select<float>(values, values.Length / 2) : air / HeadShare;
        Classes = [Classify(box, cells, isBrain, brain.Length > 0 ? Numbers.Bright(values) : Median)];
        while (Classes.Count < Levels)
        {
            Classes.Add(Classes[^1].Halved());
        }
    }

    public SpatialImage Image { get; }

    /// <summary>Its size as a share of a human's.</summary>
    public double Scale { get; }

    public Vector3 Centre { get; }

    /// <summary>The median brightness of its brain.</summary>
    public float Median { get; }

    /// <summary>From the finest level to the coarsest.</summary>
    public List<TissueClasses> Classes { get; }

    /// <summary>Null if the image is blank.</summary>
    public static Template? Of(SpatialImage image)
    {
        float air = HeadShare * HeadPoints.Bright(image.Values);
        return air > 0 ? new(image, air) : null;
    }

    /// <summary>
    /// The template on the grid for a run's maps. Its voxels are cubes of about the run's volume, in round numbers so
    /// that subjects share it. A template with about such voxels keeps its own grid.
    /// </summary>
    public SpatialImage AtVoxelSize(double millimetres)
    {
        const double Alike = 0.15;
        double side = millimetres >= 1 ? Math.Round(2 * millimetres) / 2 : Math.Max(Math.Round(millimetres, 1), 0.05);
        double[] steps = [.. Enumerable.Range(0, 3).Select(axis => Math.Round(side / Image.Spacing(axis), 5))];
        if (steps.All(step => Math.Abs(step - 1) < Alike))
        {
            return Image;
        }

        long[] sizes = [.. steps.Select((step, axis) => (long)((Image.Grid[axis] - 1) / step) + 1)];
        var grid = Grid.Checked(sizes[0], sizes[1], sizes[2], "The template at the run's voxel size");
        return Image.On(grid, Image.ToSpace * AffineMap.Scaling(steps[0], steps[1], steps[2]));
    }

    public bool IsInBrain(Vector3 coordinate) => _brain.Value.Linear(coordinate) >= 0.5f;

    private static Vector3 Mean(List<Vector3> points) => points.Aggregate(Vector3.Add) / points.Count;

    /// <summary>
    /// Within a skull, the brain with a margin for its darker edge. Without one, all that is brighter than fluid, with
    /// its gaps closed.
    /// </summary>
    private SpatialImage WholeBrain(SpatialImage cells, bool[]? inSkull)
    {
        const float FluidShare = 0.3f;
        bool[] isTissue = Array.ConvertAll(cells.Values, value => value > FluidShare * Median);
        bool[] isInside = inSkull is null
            ? Morphology.Shrunk(cells.Grid, Morphology.Grown(cells.Grid, isTissue, Bridge), Bridge)
            : Morphology.Grown(cells.Grid, inSkull, layers: 1);
        return cells with { Values = Array.ConvertAll(isInside, inside => inside ? 1f : 0) };
    }

    /// <summary>
    /// The largest piece that is left of the bright tissue when its bridges are cut, grown back. Null without a skull.
    /// </summary>
    private bool[]? BrainOf(SpatialImage cells, float air, Vector3 middle)
    {
        const double MiddleRadius = 45;
        var grid = cells.Grid;
        int[] head = [.. Enumerable.Range(0, grid.Voxels).Where(cell => cells.Values[cell] > air)];
        double usual = Numbers.Median([.. head
            .Where(cell => cell % 7 == 0 && (cells.CoordinateOf(cell) - middle).Length() < MiddleRadius * Scale)
            .Select(cell => (double)cells.Values[cell])]);
        double perLayer = FinestCell * Scale / Math.Cbrt(Math.Abs(cells.ToSpace.Determinant));
        bool[] isTissue = Array.ConvertAll(cells.Values, value => value > BrainShare * usual);
        bool[] core = Morphology.Largest(grid, Morphology.Shrunk(grid, isTissue, Layers(Bridge)));
        bool[] brain = Morphology.Grown(grid, core, Layers(Bridge + 1 + Ventricle));
        brain = Morphology.Shrunk(grid, brain, Layers(Ventricle));
        int inside = head.Count(cell => brain[cell]);
        return inside > StrippedShare * head.Length || inside == 0 ? null : brain;

        int Layers(int count) => (int)Math.Round(count * perLayer);
    }

    /// <summary>Shares each voxel between the two classes nearest to its brightness, and averages over cells.</summary>
    private TissueClasses Classify(Grid box, SpatialImage cells, bool[] isBrain, float bright)
    {
        var classes = new TissueClasses(cells.Grid, cells.ToSpace);
        Span<float> shares = stackalloc float[TissueClasses.Count + 2];
        for (int cell = 0; cell < isBrain.Length; cell++)
        {
            if (cells.Values[cell] == 0)
            {
                continue;
            }

            var (x, y, z) = cells.Grid.PositionOf(cell);
            int count = isBrain[cell] ? TissueClasses.InBrain : TissueClasses.AroundBrain;
            shares.Clear();
            for (int line = 0; line < box.Y * box.Z; line++)
            {
                int first = Image.Grid.IndexOf(x * box.X, (y * box.Y) + (line % box.Y), (z * box.Z) + (line / box.Y));
                foreach (float value in Image.Values.AsSpan(first, box.X))
                {
                    float position = float.ClampNative(value / bright, 0, 1) * count;
                    int below = (int)position;
                    shares[below] += below + 1 - position;
                    shares[below + 1] += position - below;
                }
            }

            // The darkest class is the air, which is left out.
            var withoutAir = shares.Slice(1, count);
            classes.Set(x, y, z, isBrain[cell] ? 0 : TissueClasses.InBrain, withoutAir, 1f / box.Voxels);
        }

        return classes;
    }
}
