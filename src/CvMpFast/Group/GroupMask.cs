using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Group;

/// <summary>
/// The voxels of a group: those that half of the subjects have, enough of them for the design, and two of each group.
/// </summary>
internal static class GroupMask
{
    /// <summary>One subject shows nothing of its group's spread.</summary>
    private const int LeastOfGroup = 2;

    /// <summary>The mask, with the count of subjects in each of its voxels.</summary>
    public static VoxelMap<float> Of<T>(SubjectStore<T> store, GroupDesign design, FitGeometry geometry, FitLog log)
        where T : unmanaged, ILanes<T>
    {
        int subjects = design.Terms[0].Subjects;
        int least = Math.Max((subjects + 1) / 2, design.Whole.Columns.Count() + GroupDesign.LeastDegreesOfFreedom);
        int[] counts = store.Counts(Enumerable.Range(0, subjects));
        bool[] isInside = Array.ConvertAll(counts, count => count >= least);
        int before = isInside.Count(true);
        if (before == 0)
        {
            throw new InputException(Invariant($"No voxel has a value in {least} or more of the {subjects} ")
                + "subjects. Are their maps in one space?");
        }

        foreach (var grouping in design.Groupings)
        {
            foreach (var members in Enumerable.Range(0, subjects).GroupBy(subject => grouping.GroupOf[subject]))
            {
                int lost = Restrict(isInside, store.Counts(members), Math.Min(LeastOfGroup, members.Count()));
                var lacking = Diagnostic.GroupLacksVoxels(grouping.Term, grouping.Names[members.Key], lost, before);
                log.Add(!isInside.Contains(true) ? throw new InputException(lacking.Text) : lost > 0 ? lacking : null);
            }
        }

        var mask = new VoxelMask(geometry, isInside);
        return new(mask, Array.ConvertAll(mask.Voxels, voxel => (float)counts[voxel]));
    }

    /// <summary>Takes away the voxels with too small a count, and returns how many those were.</summary>
    private static int Restrict(bool[] isInside, int[] counts, int least)
    {
        int before = isInside.Count(true);
        for (int voxel = 0; voxel < isInside.Length; voxel++)
        {
            isInside[voxel] &= counts[voxel] >= least;
        }

        return before - isInside.Count(true);
    }
}
