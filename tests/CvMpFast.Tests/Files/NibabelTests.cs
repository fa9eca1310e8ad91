using System.Diagnostics;
using System.Text.Json;
using CvMpFast.Data;
using CvMpFast.Files.Formats;
using CvMpFast.Runtime;

namespace CvMpFast.Tests.Files;

/// <summary>Other projects' image files, with nibabel's reading as the right answer.</summary>
public sealed class NibabelTests
{
    private const string Oracle = """
        import json, sys, nibabel, numpy
        answers = {}
        for path in sys.argv[1:]:
            try:
                image = nibabel.load(path)
                values = numpy.asarray(image.dataobj).astype('c16').ravel('F')
                values = numpy.nan_to_num(numpy.r_[values.real, values.imag], nan=-7)
                answers[path] = dict(affine=image.affine[:3].ravel().tolist(), values=values.tolist())
            except Exception:
                answers[path] = None
        json.dump(answers, sys.stdout)
        """;

    /// <summary>The files that are refused, and the words that give the cause.</summary>
    private static readonly Dictionary<string, string> Refused = new()
    {
        ["3D.nii"] = "RGB",
        ["4D.nii"] = "RGB",
        ["row_major.dconn.nii"] = "CIFTI",
        ["analyze.hdr"] = "analyze.img, is missing",
        ["nifti1.hdr"] = "nifti1.img, is missing",
        ["nifti2.hdr"] = "nifti2.img, is missing",
        ["avg152T1_LR_nifti.hdr.gz"] = ".img, is missing",
    };

    [SharedTheory]
    [InlineData("analyze_oro")]
    [InlineData("nifti_nibabel")]
    [InlineData("nifti_rs")]
    public void EachFileIsReadAsNibabelReadsItOrRefusedWithItsCause(string folder)
    {
        string root = Path.Combine(Shared.Data, "formats", folder);
        string[] files = Directory.GetFiles(root, "*.*", SearchOption.AllDirectories);
        string[] paths = Array.FindAll(files, path => Path.GetExtension(path) is not ("" or ".tsv"));
        string program = Environment.GetEnvironmentVariable("PYTHON") ?? "/usr/bin/python3";
        var start = new ProcessStartInfo(program, ["-c", Oracle, .. paths]) { RedirectStandardOutput = true };
        using var python = Process.Start(start)!;
        using var answers = JsonDocument.Parse(python.StandardOutput.BaseStream);
        Assert.NotEmpty(paths);
        Assert.All(paths, path =>
        {
            if (Refused.TryGetValue(Path.GetFileName(path), out string? cause))
            {
                var error = Assert.Throws<InputException>(() => ImageFile.Open(path));
                Assert.Contains(cause, error.Message, StringComparison.Ordinal);
                return;
            }

            // nibabel wants both files of a pair compressed alike. This pair holds the same image as minimal.hdr.
            var answer = answers.RootElement.GetProperty(path
                .Replace("minimal2.hdr", "minimal.hdr", StringComparison.Ordinal)
                .Replace("minimal2.img.gz", "minimal.hdr", StringComparison.Ordinal));
            var image = ImageFile.Open(path);
            Assert.Equal(Numbers("affine"), image.Header.Space.Affine, (a, b) => Math.Abs(a - b) < 1e-4);
            Assert.Equal(Numbers("values").Select(value => (float)value).ToArray(), Values(image));

            IEnumerable<double> Numbers(string key) =>
                answer.GetProperty(key).EnumerateArray().Select(value => value.GetDouble());
        });
    }

    /// <summary>All real parts in the file's order, and then all imaginary ones.</summary>
    private static float[] Values(ImageFile image)
    {
        int voxels = image.Grid.Voxels;
        var values = new float[2 * voxels * image.Scans];
        using var arena = new Arena();
        var offsets = arena.Take<long>(16);
        var block = arena.Take<float>(16);
        using ScanReader reader = image.Open(1);
        for (int scan = 0; scan < image.Scans; scan++)
        {
            var batch = reader.Next(1);
            for (int first = 0; first < voxels; first += 16)
            {
                image.FillOffsets(first, offsets);
                for (int part = 0; part < (image.Format.IsComplex ? 2 : 1); part++)
                {
                    image.Format.Gather(batch, offsets, block, imaginary: part == 1);
                    int at = (((part * image.Scans) + scan) * voxels) + first;
                    block.Span[..Math.Min(16, voxels - first)].CopyTo(values.AsSpan(at));
                }
            }
        }

        reader.Finish();
        return Array.ConvertAll(values, value => float.IsNaN(value) ? -7 : value);
    }
}
