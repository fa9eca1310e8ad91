using System.Collections.Concurrent;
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

    /// <summary>
    /// In millimetres: shrinking by the first cuts the bridges from the brain to the scalp and the neck, and closing by
    /// the second fills the ventricles.
    /// </summary>
    private const double Bridge = 6.5, Ventricle = 12;

    /// <summary>A template whose brain is this share of its head has had its skull removed.</summary>
    private const double StrippedShare = 0.9;

    /// <summary>In a T1 that is 1 in the white matter, the classes of a whole head reach up to fat.</summary>
    private const float Fat = 1.75f;

    /// <summary>Each subject of a study asks for the same few grids.</summary>
    private readonly ConcurrentDictionary<double, SpatialImage> _resampled = new();
    private readonly ConcurrentDictionary<(double, double), SpatialImage> _brains = new();

    private Template(SpatialImage image, float air, SpatialImage? knownBrain, bool isHead)
    {
        Image = image;

        // A head, with its neck or without its skull, is a human's within wide limits. Others set their own scale.
        var head = Numbers.SampleOfGrid(image.Grid.Voxels, 20_000)
            .Where(voxel => image.Values[voxel] > air).Select(image.CoordinateOf).ToList();
        var middle = Mean(head);
        double radius = Math.Sqrt(head.Average(point => (point - middle).LengthSquared()));
        Scale = radius is > 0.7 * BrainRadius and < 2 * BrainRadius ? 1 : Math.Max(radius, 1e-3) / BrainRadius;

        var box = image.BoxFor(FinestCell * Scale);
        var cells = image.Shrunk(box);
        bool[]? inSkull = knownBrain?.On(cells.Grid, cells.ToSpace).IsMarked ?? BrainOf(cells, air, middle);
        bool[] isBrain = inSkull ?? [.. Enumerable.Repeat(true, cells.Grid.Voxels)];
        int[] brain = [.. Enumerable.Range(0, isBrain.Length).Where(cell => isBrain[cell] && cells.Values[cell] > air)];
        float[] values = Array.ConvertAll(brain, cell => cells.Values[cell]);
        Centre = brain.Length > 0 ? Mean([.. brain.Select(cells.CoordinateOf)]) : middle;
        Median = brain.Length > 0 ? Numbers.Select<float>(values, values.Length / 2) : air / HeadShare;
        Brain = knownBrain ?? WholeBrain(cells, inSkull);
        EndsAtView = isHead || knownBrain is not null;
        OtherCentres = isHead ? [middle, UnderCrown(head)] : [];
        float bright = brain.Length > 0 ? Numbers.Bright(values) : Median;
        Classes = [isHead ? Classify(box, cells, isBrain: null, Fat) : Classify(box, cells, isBrain, bright)];
        while (Classes.Count < Levels)
        {
            Classes.Add(Classes[^1].Halved());
        }
    }

    public SpatialImage Image { get; }

    /// <summary>Its size as a share of a human's.</summary>
    public double Scale { get; }

    /// <summary>The share of brain in each cell, its ventricles included.</summary>
    public SpatialImage Brain { get; }

    public Vector3 Centre { get; }

    /// <summary>
    /// Whether it is a scan, beyond whose faces the head may go on. Beyond a template's there is air.
    /// </summary>
    public bool EndsAtView { get; }

    /// <summary>Where else the brain's centre may be, in a head whose brain is not known for sure.</summary>
    public Vector3[] OtherCentres { get; }

    /// <summary>The median brightness of its brain.</summary>
    public float Median { get; }

    /// <summary>From the finest level to the coarsest.</summary>
    public List<TissueClasses> Classes { get; }

    /// <summary>Null if the image is blank. Its brain is found unless it is given.</summary>
    public static Template? Of(SpatialImage image, SpatialImage? brain = null) =>
        HeadShare * image.Bright is > 0 and var air ? new(image, air, brain, isHead: false) : null;

    /// <summary>
    /// The same for an even T1 whose brain is still sought, so that its classes are of brightness alone.
    /// </summary>
    public static Template? OfHead(SpatialImage image) =>
        image.Bright > 0 ? new(image, HeadShare, knownBrain: null, isHead: true) : null;

    /// <summary>
    /// The brain on cubes of this side along the space's axes, with so many millimetres of room around it.
    /// </summary>
    public SpatialImage BrainOnCubes(double side, double room) => _brains.GetOrAdd((side, room), _ =>
    {
        var points = Brain.MarkedPoints.DefaultIfEmpty(Centre).ToList();
        var low = points.Aggregate(Vector3.Min) - new Vector3((float)room);
        var counts = (points.Aggregate(Vector3.Max) + new Vector3((float)room) - low) / (float)side;
        var grid = Grid.Checked((long)counts.X + 2, (long)counts.Y + 2, (long)counts.Z + 2, "The template's brain");
        return Brain.On(grid, AffineMap.Shift(low) * AffineMap.Scaling(side, side, side));
    });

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
        var toSpace = Image.ToSpace * AffineMap.Scaling(steps[0], steps[1], steps[2]);
        return _resampled.GetOrAdd(side, _ => Image.On(grid, toSpace));
    }

    public bool IsInBrain(Vector3 coordinate) => Brain.Linear(coordinate) >= 0.5f;

    private static Vector3 Mean(List<Vector3> points) => points.Aggregate(Vector3.Add) / points.Count;

    /// <summary>The middle of the top of a head, which a long neck does not move.</summary>
    private Vector3 UnderCrown(List<Vector3> head)
    {
        const double Depth = 125, Stray = 0.005;
        float crown = Numbers.Select<float>(head.Select(point => point.Z).ToArray(), (int)((1 - Stray) * head.Count));
        return Mean(head.FindAll(point => point.Z > crown - (Depth * Scale)));
    }

    /// <summary>
    /// Within a skull, the brain with a margin for its darker edge. Without one, all that is brighter than fluid, with
    /// its gaps closed.
    /// </summary>
    private SpatialImage WholeBrain(SpatialImage cells, bool[]? inSkull)
    {
        const float FluidShare = 0.3f;
        var shape = new Morphology(cells);
        bool[] isTissue = Array.ConvertAll(cells.Values, value => value > FluidShare * Median);
        bool[] isInside = inSkull is null
            ? shape.Filled(shape.Closed(isTissue, Bridge * Scale))
            : shape.Filled(shape.Grown(inSkull, FinestCell * Scale));
        return cells.Marking(isInside);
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
        var shape = new Morphology(cells);
        bool[] isTissue = Array.ConvertAll(cells.Values, value => value > BrainShare * usual);
        bool[] core = shape.Largest(shape.Shrunk(isTissue, Bridge * Scale));
        bool[] brain = shape.Closed(shape.Grown(core, (Bridge + FinestCell) * Scale), Ventricle * Scale);
        int inside = head.Count(cell => brain[cell]);
        return inside > StrippedShare * head.Length || inside == 0 ? null : brain;
    }

    /// <summary>Shares each voxel between the two classes nearest to its brightness, and averages over cells.</summary>
    private TissueClasses Classify(Grid box, SpatialImage cells, bool[]? isBrain, float bright)
    {
        var classes = new TissueClasses(cells.Grid, cells.ToSpace);
        Span<float> shares = stackalloc float[TissueClasses.Count + 2];
        for (int cell = 0; cell < cells.Values.Length; cell++)
        {
            if (cells.Values[cell] == 0)
            {
                continue;
            }

            var (x, y, z) = cells.Grid.PositionOf(cell);
            var (firstClass, count) = isBrain is null ? (0, TissueClasses.Count - 1)
                : isBrain[cell] ? (0, TissueClasses.InBrain)
                : (TissueClasses.InBrain, TissueClasses.AroundBrain);
            shares.Clear();
            for (int line = 0; line < box.Y * box.Z; line++)
            {
                int first = Image.Grid.IndexOf(x * box.X, (y * box.Y) + (line % box.Y), (z * box.Z) + (line / box.Y));
                foreach (float value in Image.Values.AsSpan(first, box.X))
                {
                    float position = value > 0 ? float.MinNative(value / bright, 1) * count : 0;
                    int below = (int)position;
                    shares[below] += below + 1 - position;
                    shares[below + 1] += position - below;
                }
            }

            // The darkest class is the air, which is left out.
            var withoutAir = shares.Slice(1, count);
            classes.Set(x, y, z, firstClass, withoutAir, 1f / box.Voxels);
        }

        return classes;
    }
}
