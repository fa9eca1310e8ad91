using System.Globalization;
using System.Runtime.CompilerServices;
using System.Text;
using CvMpFast.Files;
using CvMpFast.Files.Formats;

namespace CvMpFast.Tests.Files;

/// <summary>
/// Damages one input at a time, and takes it as far as a user's would go. Only an input error may come of that.
/// CVMP_MUTATIONS sets how many each kind of input gets.
/// </summary>
public sealed class FuzzTests : IDisposable
{
    private const int Scans = 30, Subjects = 8, HeaderBytes = 352;

    private static readonly Grid Grid = new(6, 5, 3);

    private static readonly string[] Pieces =
    [
        "\t", "\n", ",", ";", "\"", "#", " ", "-", "*", "(", "/", "=", "0", "1e38", "1e308", "-999", "1e-300", "n/a",
        "NaN", "\\ud800", "[", "{", "<", "99999999999", "\u00e9",
    ];

    private static readonly float[] Extremes = [0, -1, 1e-9f, 1e-3f, 900, 1e9f, 1e38f, float.NaN];

    private readonly Scratch _scratch = new();

    public void Dispose() => _scratch.Dispose();

    [Theory]
    [InlineData("run.nii")]
    [InlineData("events.tsv")]
    [InlineData("confounds.tsv")]
    [InlineData("run.json")]
    [InlineData("atlas.nii")]
    [InlineData("atlas.txt")]
    [InlineData("labels.xml")]
    [InlineData("people.tsv")]
    [InlineData("contrast")]
    [InlineData("affine.txt")]
    [InlineData("float.h5")]
    public async Task DamageGivesAResultOrAnInputError(string name)
    {
        var inputs = Inputs();
        inputs.ToList().ForEach(input => _scratch.Write(input.Key, input.Value));
        Use(name, saves: true);
        string asked = Environment.GetEnvironmentVariable("CVMP_MUTATIONS") ?? "25";
        int count = int.Parse(asked, CultureInfo.InvariantCulture);
        var faults = new List<string>();
        for (int seed = 0; seed < count; seed++)
        {
            _scratch.Write(name, Mutated(inputs[name], name, new Random(seed)));
            var error = await Record.ExceptionAsync(() =>
                Task.Run(() => Use(name, saves: seed % 8 == 0)).WaitAsync(TimeSpan.FromSeconds(60)));
            faults.AddRange(error is null or InputException ? [] : [$"Seed {seed}: {error}"]);
        }

        Assert.True(faults.Count == 0, $"{faults.Count} faults. {string.Join('\n', faults.Take(4))}");
    }

    private static byte[] Mutated(byte[] whole, string name, Random random)
    {
        List<byte> bytes = [.. whole];
        bool isImage = name.EndsWith(".nii", StringComparison.Ordinal), isBinary = isImage || name == "float.h5";
        for (int changes = random.Next(1, 4); changes > 0; changes--)
        {
            int at = random.Next(isImage ? HeaderBytes : bytes.Count);
            switch (random.Next(3), isBinary)
            {
                case (0, _) or (1, true):
                    bytes[at] ^= (byte)(1 << random.Next(8));
                    break;
                case (_, true):
                    bytes.RemoveRange(at & ~3, Math.Min(4, bytes.Count - (at & ~3)));
                    bytes.InsertRange(at & ~3, BitConverter.GetBytes(Extremes[random.Next(Extremes.Length)]));
                    break;
                default:
                    bytes.RemoveRange(at, Math.Min(random.Next(5), bytes.Count - at));
                    bytes.InsertRange(at, Encoding.UTF8.GetBytes(Pieces[random.Next(Pieces.Length)]));
                    break;
            }
        }

        return [.. bytes];
    }

    private static Dictionary<string, byte[]> Inputs([CallerFilePath] string here = "")
    {
        var random = new Random(1);
        var space = ImageSpace.Of(Grid, [3, 0, 0, -9, 0, 3, 0, -7, 0, 0, 3, 0]) with { Qform = new(1, new double[6]) };
        byte[] atlas = Image(1, voxel => 1 + (voxel % 2));
        return new()
        {
            ["run.nii"] = Image(Scans, at => 1000 + (9 * random.NextSingle()) + (at / Grid.Voxels % 10 / 5 * (at % 3))),
            ["maps.nii"] = Image(Subjects, _ => 1 + random.NextSingle()),
            ["atlas.nii"] = atlas,
            ["labels.nii"] = atlas,
            ["events.tsv"] = Text("onset\tduration\ttrial_type\trt\n5\t9\ta\t0.5\n25\t9\ta\t1.5\n45\t4\tb\tn/a\n"),
            ["confounds.tsv"] = Text(string.Concat(
                Enumerable.Range(0, Scans).Select(t => $"{t % 7},0.{t}\n").Prepend("x,y\n"))),
            ["run.json"] = Text("""{"RepetitionTime": 2, "SliceTiming": [0, 1, 0.5], "EchoTime": 0.03, "A": "b"}"""),
            ["atlas.txt"] = Text("# Names\n0 Unknown 0 0 0 0\n1 Left side 9 9 9 0\n2 \"Area 4\" 1 2 3 0\n"),
            ["labels.xml"] = Text("""<a><label index="1">L</label><label><index>2</index><name>R</name></label></a>"""),
            ["people.tsv"] = Text("age\tsite\n21\ta\n35\tb\n28\ta\n44\tb\n30\ta\n52\tb\n39\ta\n25\tb\n"),
            ["contrast"] = Text("c=(a + 2*a_x_rt)/3 - \"b\""),
            ["affine.txt"] = File.ReadAllBytes(Path.GetFullPath(Path.Combine(here, "../../../itk/affine.txt"))),
            ["float.h5"] = File.ReadAllBytes(Path.GetFullPath(Path.Combine(here, "../../../itk/float.h5"))),
        };

        byte[] Image(int volumes, Func<int, float> valueOf) =>
            NiftiWriter.Of<float>([.. Enumerable.Range(0, volumes * Grid.Voxels).Select(valueOf)], space, "", 2);

        static byte[] Text(string text) => Encoding.UTF8.GetBytes(text);
    }

    private void Use(string name, bool saves)
    {
        var output = saves ? new OutputOptions(_scratch["out"]) { Overwrite = true } : null;
        switch (name)
        {
            case "affine.txt" or "float.h5":
                var warp = ItkTransforms.Read(_scratch[name]);
                warp.Backward(warp.Forward(new(5, -10, 20)));
                break;
            case "people.tsv":
                var files = new GroupFiles([_scratch["maps.nii"]]) { Table = _scratch[name] };
                GroupFit.Run(files, new() { Covariates = ["age", "site"], Permutations = 19, Threads = 1 }, output);
                break;
            default:
                var run = new RunFiles
                {
                    Magnitude = _scratch["run.nii"],
                    Events = [_scratch["events.tsv"]],
                    Confounds = _scratch["confounds.tsv"],
                };
                var settings = new FitSettings
                {
                    Modulators = ["rt"],
                    Contrasts = name == "contrast" ? [File.ReadAllText(_scratch[name])] : [],
                    Atlas = _scratch[name == "labels.xml" ? "labels.nii" : "atlas.nii"],
                    Shams = 19,
                    Iterations = 10,
                    MaxMcse = 0,
                    Threads = 1,
                };
                FileFit.Run([run], settings, output);
                break;
        }
    }
}
