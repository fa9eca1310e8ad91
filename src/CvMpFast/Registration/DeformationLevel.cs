using System.Numerics;
using System.Runtime.CompilerServices;
using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Registration;

/// <summary>
/// A deformation on cubic cells around a template's brain. In each direction, the field u climbs the local correlation
/// with momentum,
///     v ← β v + η G₁ ∗ force,   u ← G₂ ∗ (u + v),
/// until the smoothing G₂ takes back as much as the force adds. Both are in cells, and fade to 0 at the box's faces.
/// </summary>
internal sealed class DeformationLevel<T> : IDisposable
    where T : unmanaged, ILanes<T>
{
    /// <summary>β, η, and the longest step in cells.</summary>
    private const float Momentum = 0.7f, Rate = 1f, LongestStep = 0.4f;

    /// <summary>The standard deviation of the correlation's window, in cells.</summary>
    private const double Window = 1.5;

    /// <summary>The box's room around what is compared, in millimetres.</summary>
    private const double Room = 12;

    /// <summary>
    /// Where a cell is squeezed below this share of its volume, the field is smoothed until it is not.
    /// </summary>
    private const float LeastJacobian = 0.25f;

    private const int CellsPerItem = 8192, MostUnfoldings = 50;

    private readonly Arena _arena = new();
    private readonly FitContext _context;
    private readonly WarpLevel _level;
    private readonly Vector3[] _directions;
    private readonly SpatialImage _cells, _moving;
    private readonly AffineMap _toMoving;
    private readonly float _perBright;
    private readonly LocalCorrelation<T> _correlation;
    private readonly Blur<T> _forceBlur, _fieldBlur;
    private readonly LaneBuffer<T>[] _field, _velocity, _force;

    /// <summary>The cells that are compared, and their neighbours, which the gradient needs.</summary>
    private readonly (int Cell, Vector3 Position, bool IsCompared)[] _sampled;

    public DeformationLevel(Deformation job, WarpLevel level, DisplacementField? start, FitContext context)
    {
        _context = context;
        _level = level;
        _directions = job.Directions;
        double cell = level.Cell * job.Template.Scale, rim = job.Rim * job.Template.Scale;
        _cells = job.Template.BrainOnCubes(cell, Math.Max(rim, 0) + Math.Max(Room * job.Template.Scale, 3 * cell));
        _moving = job.Moving.Shrunk(job.Moving.BoxFor(cell));
        _toMoving = _moving.ToSpace.Inverse() * job.ToMoving * _cells.ToSpace;
        _perBright = 1 / Math.Max(_moving.Bright, float.Epsilon);

        var grid = _cells.Grid;
        int[] all = [.. Enumerable.Range(0, grid.Voxels)];
        var shape = new Morphology(_cells);
        bool[] isCompared = rim < 0 ? shape.Shrunk(_cells.IsMarked, -rim) : shape.Grown(_cells.IsMarked, rim);
        bool[] isSampled = shape.Grown(isCompared, cell);

        // The first and last planes are left out, so that each sampled cell has all its neighbours.
        int plane = grid.X * grid.Y;
        int[] sampled = Array.FindAll(all[plane..^plane], index => isSampled[index]);
        _sampled = Array.ConvertAll(sampled, index => (index, PositionOf(index), isCompared[index]));
        _correlation = new(_arena, grid, BlurOf(Window));
        _forceBlur = BlurOf(level.ForceWidth);
        _fieldBlur = BlurOf(level.FieldWidth);
        (_field, _velocity, _force) = (Buffers(), Buffers(), Buffers());

        var fixedImage = job.Fixed.Shrunk(job.Fixed.BoxFor(cell));
        float bright = Math.Max(fixedImage.Bright, float.Epsilon);
        var toFixed = fixedImage.ToSpace.Inverse() * _cells.ToSpace;
        var values = _correlation.Fixed.Floats;
        ForEachOf(all.Length, index => values[index] = fixedImage.AtIndices(toFixed.Apply(PositionOf(index))) / bright);
        if (job.Blur > 0)
        {
            BlurOf(job.Blur / cell).Apply(values, values);
        }

        var before = start?.Warp;
        ForEachOf(before is null ? 0 : grid.Voxels, index =>
        {
            var point = _cells.CoordinateOf(index);
            var shift = (before!.Forward(point) - point) / (float)cell;
            for (int k = 0; k < _directions.Length; k++)
            {
                _field[k].Floats[index] = Vector3.Dot(shift, _directions[k]);
            }
        });

        Blur<T> BlurOf(double deviation) => new(grid, all, all, [new(deviation), new(deviation), new(deviation)]);

        LaneBuffer<T>[] Buffers() => Array.ConvertAll(_directions, _ => _arena.Lanes<T>(grid.Voxels));
    }

    public DisplacementField Field
    {
        get
        {
            var vectors = new Vector3[_cells.Grid.Voxels];
            float cell = (float)_cells.Spacing(0);
            ForEachOf(vectors.Length, index => vectors[index] = cell * ShiftOf(index));
            return new(_cells.Grid, _cells.ToSpace, vectors);
        }
    }

    /// <summary>Takes the level's steps, and returns the mean local correlation.</summary>
    public double Improve()
    {
        double correlation = Compare();
        for (int step = 0; step < _level.Steps && correlation < _level.Enough; step++)
        {
            _context.ForEach(_directions.Length, Move);
            correlation = Compare();
        }

        Unfold();
        return correlation;
    }

    public void Dispose() => _arena.Dispose();

    private double Compare()
    {
        _context.ForEach(Items(_sampled.Length), Sample);
        _correlation.Compare(_context);
        return _correlation.Mean();
    }

    private Vector3 PositionOf(int index)
    {
        var (x, y, z) = _cells.Grid.PositionOf(index);
        return new(x, y, z);
    }

    private static int Items(int cells) => (cells + CellsPerItem - 1) / CellsPerItem;

    private void ForEachOf(int count, Action<int> work) => _context.ForEach(Items(count), item =>
    {
        for (int index = item * CellsPerItem; index < Math.Min((item + 1) * CellsPerItem, count); index++)
        {
            work(index);
        }
    });

    [MethodImpl(Kernel.Inline)]
    private Vector3 ShiftOf(int index)
    {
        var shift = Vector3.Zero;
        for (int k = 0; k < _directions.Length; k++)
        {
            shift += _field[k].Floats[index] * _directions[k];
        }

        return shift;
    }

    /// <summary>Takes the moving image through the field. What lies outside its view is not compared.</summary>
    [MethodImpl(Kernel.Hot)]
    private void Sample(int item)
    {
        LaneBuffer<float> values = _correlation.Moving, weights = _correlation.Weights.Floats;
        int first = item * CellsPerItem, end = Math.Min(first + CellsPerItem, _sampled.Length);
        foreach (var (cell, position, isCompared) in _sampled.AsSpan(first..end))
        {
            var at = _toMoving.Apply(position + ShiftOf(cell));
            values[cell] = _perBright * _moving.AtIndices(at);
            weights[cell] = isCompared && Corners.Nearest(_moving.Grid, at) is not null ? 1 : 0;
        }
    }

    [MethodImpl(Kernel.Hot)]
    private void Move(int direction)
    {
        var (field, velocity, force) = (_field[direction], _velocity[direction], _force[direction]);
        _correlation.Force(_directions[direction], force);
        _forceBlur.Apply(force.Floats, force.Floats);
        for (nint i = 0; i < field.Length; i++)
        {
            velocity[i] = T.Min(T.Max(T.MulAdd(velocity[i], Momentum, force[i] * Rate), -LongestStep), LongestStep);
            field[i] += velocity[i];
        }

        _fieldBlur.Apply(field.Floats, field.Floats);
    }

    /// <summary>Replaces the field, in and beside each squeezed cell, by the mean of its neighbours.</summary>
    private void Unfold()
    {
        var grid = _cells.Grid;
        int[] steps = [1, -1, grid.X, -grid.X, grid.X * grid.Y, -grid.X * grid.Y, 0];
        var isSqueezed = new bool[_sampled.Length];
        ForEachOf(_sampled.Length, i => isSqueezed[i] = IsSqueezed(_sampled[i].Cell));
        int[] squeezed = [.. _sampled.Where((_, i) => isSqueezed[i]).Select(one => one.Cell)];
        for (int round = 0; round < MostUnfoldings && squeezed.Length > 0; round++)
        {
            int[] around = Around(squeezed);
            foreach (var field in _field)
            {
                float[] means = Array.ConvertAll(around, cell => steps.Average(step => field.Floats[cell + step]));
                for (int i = 0; i < around.Length; i++)
                {
                    field.Floats[around[i]] = means[i];
                }
            }

            squeezed = Array.FindAll(Around(around), IsSqueezed);
        }

        int[] Around(int[] cells) => [.. cells.SelectMany(_ => steps, (cell, step) => cell + step).Distinct()
            .Where(cell => cell >= steps[4] && cell < grid.Voxels - steps[4])];
    }

    /// <summary>By the Jacobian of the differences to the next cells, and of those to the ones before.</summary>
    private bool IsSqueezed(int cell)
    {
        int row = _cells.Grid.X, plane = row * _cells.Grid.Y;
        var here = ShiftOf(cell);
        return Math.Min(Jacobian(1), Jacobian(-1)) < LeastJacobian;

        float Jacobian(int sign) => Vector3.Dot(
            Vector3.UnitX + (sign * (ShiftOf(cell + sign) - here)),
            Vector3.Cross(
                Vector3.UnitY + (sign * (ShiftOf(cell + (sign * row)) - here)),
                Vector3.UnitZ + (sign * (ShiftOf(cell + (sign * plane)) - here))));
    }
}
