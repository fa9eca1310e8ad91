using System.Collections.Concurrent;
using CvMpFast.Data;
using CvMpFast.Files.Formats;
using CvMpFast.Glm;

namespace CvMpFast.Files.Bids;

/// <summary>
/// The conditions that a task has in any subject. Names such as CS+ and CS- collide as labels and are told apart by a
/// number, which must not depend on which of them one subject happens to have.
/// </summary>
internal sealed class StudyConditions(List<StudyUnit> units)
{
    private readonly ConcurrentDictionary<string, string[]> _byTask = [];

    /// <summary>The task's conditions where they change one of this unit's labels, and else none.</summary>
    public string[] For(StudyUnit unit)
    {
        string[] ofUnit = Of([unit]);
        if (ofUnit.All(name => Labels.Of(name) == name))
        {
            return [];
        }

        string[] all = _byTask.GetOrAdd(unit.Task, task => Of(units.Where(other => other.Task == task)));
        var inStudy = Labels.Distinct(all).Where((_, index) => ofUnit.Contains(all[index]));
        return inStudy.SequenceEqual(Labels.Distinct(ofUnit)) ? [] : all;
    }

    private static string[] Of(IEnumerable<StudyUnit> some) => [.. some.SelectMany(unit => unit.Images)
        .Select(image => image.Events).OfType<string>().Distinct().SelectMany(Read).Distinct()
        .Order(StringComparer.Ordinal)];

    /// <summary>A table that cannot be read fails its own subject's fit, and no other.</summary>
    private static IEnumerable<string> Read(string path)
    {
        try
        {
            var log = new FitLog();
            return EventsTable.Read(Table.Read(path, log), null, log).Select(e => e.Condition);
        }
        catch (InputException)
        {
            return [];
        }
    }
}
