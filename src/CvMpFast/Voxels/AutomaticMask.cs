namespace CvMpFast.Voxels;

/// <summary>Finds the voxels that are brighter than the background, which is what the image's rim shows.</summary>
internal static class AutomaticMask
{
    /// <summary>An image has a background when a third of its rim is below this share of its bright voxels.</summary>
    private const float DarkShare = 0.35f;

    /// <summary>The threshold is this far from the background to the bright voxels: low enough to keep regions of signal loss.</summary>
    private const float ThresholdShare = 0.2f;

    /// <summary>The lowest brightness in the mask, or null for an image that has no background.</summary>
    public static float? Threshold(Grid grid, ReadOnlySpan<float> brightness)
    {
        int[] axes = [.. Enumerable.Range(0, 3).Where(axis => grid[axis] > 1).Take(2)];
        var rim = new Histogram();
        var all = new Histogram();
        for (int row = 0, voxel = 0; row < grid.Y * grid.Z; row++)
        {
            bool isRimRow = IsAtEnd(1, row % grid.Y) || IsAtEnd(2, row / grid.Y);
            for (int x = 0; x < grid.X; x++, voxel++)
            {
                float value = brightness[voxel];
                if (value > 0)
                {
                    all.Add(value);
                }

                if (isRimRow || ((x == 0 || x == grid.X - 1) && grid.X > 1))
                {
                    rim.Add(value);
                }
            }
        }

        float bright = all.Quantile(0.98), background = rim.Quantile(1.0 / 3);
        return background < DarkShare * bright ? background + (ThresholdShare * (bright - background)) : null;

        bool IsAtEnd(int axis, int position) => (position == 0 || position == grid[axis] - 1) && axes.Contains(axis);
    }

    /// <summary>Exact quantiles of floats that are not negative, by counting their high bits and then sorting one bin.</summary>
    private sealed class Histogram
    {
        private const int DroppedBits = 18;
        private readonly int[] _counts = new int[1 << (31 - DroppedBits)];
        private readonly List<float> _values = [];

        public void Add(float value)
        {
            _values.Add(value);
            _counts[Bin(value)]++;
        }

        public float Quantile(double share)
        {
            if (_values.Count == 0)
            {
                return 0;
            }

            int rank = (int)(share * _values.Count), bin = 0;
            for (; rank >= _counts[bin]; bin++)
            {
                rank -= _counts[bin];
            }

            var members = _values.FindAll(value => Bin(value) == bin);
            members.Sort();
            return members[rank];
        }

        private static int Bin(float value) => (BitConverter.SingleToInt32Bits(value) & int.MaxValue) >> DroppedBits;
    }
}
