using System.Numerics;
using CvMpFast;
using CvMpFast.Files;

// Blocks of task, which turn the phase of a 5x5 corner by 0.1 rad.
var grid = new Grid(20, 20);
var random = new Random(0);
double[] x = [.. Enumerable.Range(0, 120).Select(t => (double)(t / 15 % 2))];
Complex[] y =
[
    .. from task in x
       from voxel in Enumerable.Range(0, grid.Voxels)
       let phase = 1 + (voxel / 20 < 5 && voxel % 20 < 5 ? 0.1 * task : 0)
       select Complex.FromPolarCoordinates(100, phase) + (10 * new Complex(random.NextDouble(), random.NextDouble())),
];

var run = new Run { Complex = ImageSeries.From(grid, y, ArrayOrder.Fortran), Regressor = x, RepetitionTime = 1 };
var result = Activation.Fit([run], new FitSettings { Seed = 1 });
var probability = result["task"].Phase!.Probability;
Console.WriteLine($"P(phase is active): {probability[2, 2]:F2} in the corner, {probability[10, 10]:F2} in the middle");
new FileFit(result).Save(new OutputOptions("maps") { Overwrite = true });
