using static CvMpFast.Evidence.SliceField;

namespace CvMpFast.Evidence;

/// <summary>
/// Fits a slice's polynomial to a map of task effects, leaving out the places that are active. It works on cells of
/// up to 3×3 voxels, because weak activation shows in a cell's mean when it does not in one voxel.
/// </summary>
internal sealed unsafe class RobustField
{
    private const int GentleSteps = 6;
    private const int Steps = 14;

    /// <summary>A cell this many standard deviations from the fit has no weight (Tukey's biweight).</summary>
    private const double Cutoff = 3.5;

    private readonly (int Slot, int Across, int Down)[] _members;
    private readonly float* _voxelWeights;
    private readonly int[] _cellOf;
    private readonly double[] _weights;
    private readonly double[] _terms;

    public RobustField(Voxels.VoxelStore store, int slice, int termCount, SlotRows terms, float* weights)
    {
        _members = [.. Members(store, slice)];
        _voxelWeights = weights;
        int side = Math.Clamp((int)Math.Sqrt((double)_members.Length / (termCount * VoxelsPerTerm)), 1, 3);
        var cells = new Dictionary<long, int>();
        _cellOf = [.. _members.Select(voxel => Number(cells, ((long)(voxel.Down / side) << 32) | (uint)(voxel.Across / side)))];
        _weights = new double[cells.Count];
        for (int i = 0; i < _cellOf.Length; i++)
        {
            _weights[_cellOf[i]] += weights[_members[i].Slot];
        }

        _terms = new double[cells.Count * MostTerms];
        for (int j = 0; j < MostTerms; j++)
        {
            foreach (var (cell, mean) in CellMeans(terms[j]).Index())
            {
                _terms[(cell * MostTerms) + j] = mean;
            }
        }
    }

    /// <summary>Least squares, then steps towards least absolute deviations, then steps that reject outlying cells.</summary>
    public double[] Fit(float* effects)
    {
        double[] means = CellMeans(effects), fit = new double[MostTerms], distances = new double[means.Length], trust = new double[means.Length];
        Array.Fill(trust, 1);
        for (int step = 0; step < Steps; step++)
        {
            Solve(means, trust, fit);
            for (int cell = 0; cell < means.Length; cell++)
            {
                distances[cell] = Math.Abs(means[cell] - Numbers.Dot(fit, _terms.AsSpan(cell * MostTerms))) * Math.Sqrt(_weights[cell]);
            }

            // Noise that is correlated in time or space spreads the cells by more than their weights say.
            double spread = step < GentleSteps ? 1 : Math.Max(1, 1.4826 * Numbers.Median(distances));
            for (int cell = 0; cell < means.Length; cell++)
            {
                double u = distances[cell] / spread, inside = Math.Max(0, 1 - (u * u / (Cutoff * Cutoff)));
                trust[cell] = step < GentleSteps ? 1 / Math.Max(1, u) : inside * inside;
            }
        }

        return fit;
    }

    private static int Number(Dictionary<long, int> cells, long cell) => cells.TryAdd(cell, cells.Count) ? cells.Count - 1 : cells[cell];

    private double[] CellMeans(float* values)
    {
        var means = new double[_weights.Length];
        for (int i = 0; i < _cellOf.Length; i++)
        {
            int slot = _members[i].Slot;
            means[_cellOf[i]] += _voxelWeights[slot] * values[slot] / _weights[_cellOf[i]];
        }

        return means;
    }

    private void Solve(double[] means, double[] trust, double[] fit)
    {
        double[] gram = new double[MostTerms * MostTerms], score = new double[MostTerms];
        for (int cell = 0; cell < means.Length; cell++)
        {
            var terms = _terms.AsSpan(cell * MostTerms, MostTerms);
            for (int j = 0; j < MostTerms; j++)
            {
                double weighted = trust[cell] * _weights[cell] * terms[j];
                score[j] += weighted * means[cell];
                Numbers.AddScaled(gram.AsSpan(j * MostTerms, MostTerms), terms, weighted);
            }
        }

        Multiply(Invert(gram), score, fit);
    }
}
