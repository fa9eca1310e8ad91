using System.CommandLine;

namespace CvMpFast.Cli;

/// <summary>The help of the commands that have many flags: in groups, with those that everyone needs first.</summary>
internal static class GroupedHelp
{
    private const int Width = 120, HelpColumn = 34;

    private static readonly Dictionary<string, string> Essentials = new()
    {
        ["fit"] = "magnitude phase events contrast output",
        ["bids"] = "participant-label task contrast template dry-run",
        ["group"] = "estimate error table covariates output",
    };

    private static readonly (string Title, string Flags)[] Groups =
    [
        ("The study", "session-label exclude derivatives echoes"),
        ("The group model", "covariates factors within compare part smooth test cluster-z permutations"),
        ("Other forms of data", "real imag complex mask phase-range echo-times drop-first drop-last"),
        ("Task and design",
            "regressor phase-regressor modulator f-contrast hrf confounds confound-columns high-pass noise"),
        ("Timing", "tr slice-timing slice-time-ref slice-axis"),
        ("Corrections", "motion bad-scans field-correction"),
        ("Error rates", "cluster-p shams threshold fdr"),
        ("Common space and names", "template anat warp space atlas"),
        ("Output", "overwrite no-report slices save-estimates save-corrected save-traces"),
        ("The model and its prior",
            "model method prior-probability phase-prior-probability parcels basis-size neighbourhood kappa-shape "
            + "kappa-scale"),
        ("The sampler", "iterations burn-in max-mcse max-iterations proposal-sd"),
        ("Running", "seed threads pin"),
    ];

    public static bool Covers(Command command) => Essentials.ContainsKey(command.Name);

    public static void Print(Command command, TextWriter output)
    {
        string arguments = string.Concat(command.Arguments.Select(argument => $" {argument.Name}"));
        output.WriteLine($"{command.Description}\n\nUsage:\n  cvmp {command.Name}{arguments} [options]\n");
        Section("Arguments", [.. command.Arguments.Select(argument => (argument.Name, argument.Description!))], output);
        var left = command.Options.ToList();
        foreach (var (title, flags) in Groups.Prepend(("What most need", Essentials[command.Name])))
        {
            var named = flags.Split(' ').SelectMany(flag => left.Where(option => option.Name == "--" + flag)).ToList();
            left.RemoveAll(named.Contains);
            Section(title, named.ConvertAll(Entry), output);
        }

        Section("Others", left.ConvertAll(Entry), output);
        Section("Help", [("-?, -h, --help", "Show this page.")], output);
    }

    private static (string Name, string Help) Entry(Option option)
    {
        string names = string.Join(", ", option.Aliases.Append(option.Name).OrderBy(name => name.Length));
        string value = option is Option<bool> ? "" : $" <{option.HelpName}>";
        return (names + value, option.Description + (option.Required ? " [required]" : ""));
    }

    /// <summary>A name that is too long for its column has a line to itself.</summary>
    private static void Section(string title, List<(string Name, string Help)> entries, TextWriter output)
    {
        if (entries.Count == 0)
        {
            return;
        }

        output.WriteLine(title + ":");
        foreach (var (name, help) in entries)
        {
            string line = $"  {name} ".PadRight(HelpColumn - 1);
            foreach (var (index, word) in help.Split(' ').Index())
            {
                if (line.Length + 1 + word.Length > Width || (index == 0 && line.Length >= HelpColumn))
                {
                    output.WriteLine(line.TrimEnd());
                    line = new(' ', HelpColumn - 1);
                }

                line += " " + word;
            }

            output.WriteLine(line);
        }

        output.WriteLine();
    }
}
