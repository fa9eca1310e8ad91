namespace CvMpFast.Data;

/// <summary>Cuts the mask's bounding box into parcels of about equal size.</summary>
internal static class Parcellation
{
    private const double FlatSide = 12;
    private const double SolidVoxels = 512;

    /// <summary>
    /// Halving gives boxes of up to about this many times their width, so a lattice need be no better.
    /// </summary>
    private const double MostElongation = 2.5;

    /// <summary>A lattice of boxes with about these sides.</summary>
    public static List<Box> WithSides(Box bounds, double[] sides)
    {
        return Lattice(bounds, new(Along(0), Along(1), Along(2)));

        int Along(int axis) => Math.Max(1, (int)Math.Round(bounds.Size[axis] / sides[axis]));
    }

    public static List<Box> Split(Box bounds, int? parcels)
    {
        if (parcels > bounds.Size.Voxels)
        {
            throw new InputException(Invariant(
                $"--parcels {parcels} is more than the {bounds.Size.Voxels} voxels of the box around the mask."));
        }

        return (parcels is { } count ? Factorise(bounds.Size, count) : DefaultCounts(bounds.Size)) is { } counts
            ? Lattice(bounds, counts)
            : Bisect(bounds, parcels!.Value);
    }

    /// <summary>
    /// Cubes of about 512 voxels. An axis shorter than their side is left whole, and the others grow to at most 12.
    /// </summary>
    private static Grid DefaultCounts(Grid size)
    {
        int thinnest = size.ThinnestSide;
        double side = Math.Clamp(Math.Sqrt(SolidVoxels / thinnest), Math.Cbrt(SolidVoxels), FlatSide);
        return new(Along(size.X), Along(size.Y), Along(size.Z));

        int Along(int length) => Math.Max(1, (int)Math.Round(length / side));
    }

    /// <summary>
    /// The lattice of exactly that many boxes that are nearest to cubes, unless even those are long and thin.
    /// </summary>
    private static Grid? Factorise(Grid size, int count)
    {
        int[] divisors = [.. Enumerable.Range(1, count).Where(d => count % d == 0)];
        return divisors
            .SelectMany(x => divisors.Where(y => count / x % y == 0).Select(y => new Grid(x, y, count / x / y)))
            .Where(counts => counts.X <= size.X && counts.Y <= size.Y && counts.Z <= size.Z)
            .Where(counts => Elongation(counts) <= MostElongation)
            .OrderBy(Elongation).Cast<Grid?>().FirstOrDefault();

        // An axis that is left whole may be short: the image is thin there, not the parcel.
        double Elongation(Grid counts)
        {
            var sides = Enumerable.Range(0, 3)
                .Select(axis => (Length: (double)size[axis] / counts[axis], IsCut: counts[axis] > 1)).ToList();
            return sides.Max(side => side.Length) / sides.Min(side => side.IsCut ? side.Length : double.MaxValue);
        }
    }

    private static List<Box> Lattice(Box bounds, Grid counts)
    {
        List<Box> boxes = [bounds];
        foreach (int axis in (int[])[0, 1, 2])
        {
            var (length, longer) = Math.DivRem(bounds.Size[axis], counts[axis]);
            boxes = [.. boxes.SelectMany(box => Enumerable.Range(0, counts[axis]).Select(i =>
                box.With(
                    axis, bounds.Start(axis) + (i * length) + Math.Min(i, longer), length + (i < longer ? 1 : 0))))];
        }

        return boxes;
    }

    /// <summary>
    /// Halves the longest axis, and shares the parcels in proportion. This serves counts such as primes, which no
    /// lattice has.
    /// </summary>
    private static List<Box> Bisect(Box box, int count)
    {
        if (count == 1)
        {
            return [box];
        }

        int axis = Enumerable.Range(0, 3).MaxBy(a => box.Size[a]);
        int length = box.Size[axis], layer = box.Size.Voxels / length;
        int cut = Math.Clamp((int)Math.Round((double)length * (count / 2) / count), 1, length - 1);
        int fewest = Math.Max(1, count - ((length - cut) * layer)), most = Math.Min(count - 1, cut * layer);
        int before = Math.Clamp((int)Math.Round((double)count * cut / length), fewest, most);
        Box first = box.With(axis, box.Start(axis), cut), second = box.With(axis, box.Start(axis) + cut, length - cut);
        return [.. Bisect(first, before), .. Bisect(second, count - before)];
    }
}
