namespace CvMpFast.Files.Formats;

/// <summary>Recognises other packages' timing files, some of which would pass for FSL's three columns.</summary>
internal static class ForeignTiming
{
    public const string Advice = "Write each run's events as a table with the columns onset, duration and trial_type, "
        + "in seconds.";

    /// <summary>Refuses, by its package's name, a file that has no header of events.</summary>
    public static void Refuse(Table table)
    {
        string? kind = Path.GetExtension(table.Path).ToLowerInvariant() switch
        {
            ".par" or ".para" when !HasUnitWeights(table) => "a FreeSurfer paradigm file",
            ".prt" => "a BrainVoyager protocol",
            ".fsf" => "the setup of an FSL FEAT analysis",
            _ when table.IsFslMatrix => "an FSL design matrix, with a row for each scan",
            _ when IsAfni(table) => "an AFNI timing file, with a row of onsets for each run and no durations",
            _ => null,
        };
        if (kind is not null)
        {
            throw new InputException($"{table.Path}: it looks like {kind}. {Advice}");
        }
    }

    private static bool IsAfni(Table table)
    {
        if (table.Rows.Any(row => row.Cells.All(IsAfniTime) && !row.Cells.All(NumberText.IsNumber)))
        {
            return true;
        }

        // AFNI's onsets rise along each row. FSL's rows would need every onset to be below its duration, and that
        // below its weight.
        bool rises = table.Rows.All(row => row.Cells.Length == 1)
            ? Rises(table.Rows.Select(row => row[0]))
            : table.Rows.All(row => Rises(row.Cells));
        return rises && table.Rows.All(row => row.IsNumeric) && !HasUnitWeights(table);
    }

    private static bool Rises(IEnumerable<string> cells) =>
        cells.Zip(cells.Skip(1)).All(pair => NumberText.Parse(pair.First) < NumberText.Parse(pair.Second));

    private static bool HasUnitWeights(Table table) =>
        table.Rows.All(row => row.Cells.Length == 3 && NumberText.Parse(row[2]) == 1);

    /// <summary>* stands for a run without events, and an onset may carry *amplitude or :duration.</summary>
    private static bool IsAfniTime(string cell) => cell == "*" || cell.Split('*', ':', ',').All(NumberText.IsNumber);
}
