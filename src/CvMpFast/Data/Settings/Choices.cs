namespace CvMpFast;

/// <summary>What is fitted to each voxel.</summary>
public enum Model
{
    /// <summary><c>mp</c>: separate magnitude and phase activation, the paper's CV-M&amp;P.</summary>
    MagnitudePhase,

    /// <summary><c>mo</c>: magnitude alone, the paper's MO.</summary>
    MagnitudeOnly,

    /// <summary><c>ri</c>: one activation of the real and imaginary parts, the paper's CV-R&amp;I.</summary>
    RealImaginary,
}

/// <summary>How the posterior is sampled.</summary>
public enum Method
{
    /// <summary>
    /// Each voxel's slope is integrated out into a Bayes factor, and a chain samples the spatial prior.
    /// </summary>
    Collapsed,

    /// <summary>The published algorithm, for reproduction and comparison.</summary>
    Paper,
}

/// <summary>The haemodynamic response that events are convolved with.</summary>
public enum Hrf
{
    /// <summary>SPM's double gamma. A sustained event levels off at 1.</summary>
    Spm,

    /// <summary>Glover's double gamma. A sustained event levels off at 1.</summary>
    Glover,

    /// <summary>neuRosim's double gamma, which the paper simulates with. A sustained event peaks at 1.</summary>
    NeuRosim,

    /// <summary><see cref="Spm"/>, with each condition's time derivative as a column named NAME_derivative.</summary>
    SpmDerivative,

    /// <summary><see cref="Glover"/>, with each condition's time derivative likewise.</summary>
    GloverDerivative,
}

/// <summary>An axis of the image's grid.</summary>
public enum Axis
{
    /// <summary>The first.</summary>
    I,

    /// <summary>The second.</summary>
    J,

    /// <summary>The third.</summary>
    K,
}

/// <summary>Which voxels are analysed when no mask is given.</summary>
public enum Masking
{
    /// <summary>
    /// In a human head, the brain with a margin for its veins. In other images, as <see cref="Head"/>.
    /// </summary>
    Auto,

    /// <summary>All of them.</summary>
    None,

    /// <summary>Those brighter than the background, or all where the image has no background.</summary>
    Head,
}

/// <summary>The estimates that a fit keeps for a further analysis.</summary>
public enum SavedEstimates
{
    /// <summary>None.</summary>
    Off,

    /// <summary>Each condition's in each run.</summary>
    Runs,

    /// <summary>Each trial's, by least squares separate.</summary>
    Trials,
}

/// <summary>Whether a registration may bend the image.</summary>
public enum Warping
{
    /// <summary>It follows the head's own shape, and with a T1 the run's distortion.</summary>
    Auto,

    /// <summary>It is affine.</summary>
    Off,
}

/// <summary>Whether the phase that drift and breathing add to whole slices is removed.</summary>
public enum FieldCorrection
{
    /// <summary>In the slices where the field varies more than noise explains.</summary>
    Auto,

    /// <summary>In every slice with enough voxels.</summary>
    On,

    /// <summary>Never.</summary>
    Off,
}

/// <summary>Whether scans and runs are realigned.</summary>
public enum MotionCorrection
{
    /// <summary>
    /// Unless the head lies still, or the image is one slice or has too little structure to show motion.
    /// </summary>
    Auto,

    /// <summary>Wherever motion can be estimated.</summary>
    On,

    /// <summary>Never. Motion is not estimated either.</summary>
    Off,
}

/// <summary>Whether bad scans are sought.</summary>
public enum BadScanHandling
{
    /// <summary>They are found, named and kept out of the fit.</summary>
    Auto,

    /// <summary>Every kept scan is fitted.</summary>
    Off,
}

/// <summary>Which voxels the spatial prior counts as neighbours.</summary>
public enum Neighbourhood
{
    /// <summary>Those that share a face: 4 in a slice, 6 in a volume.</summary>
    Faces,

    /// <summary>Those that share a face or an edge: 8 in a slice, 18 in a volume.</summary>
    Edges,

    /// <summary>Those that touch at all: 8 in a slice, 26 in a volume.</summary>
    Corners,
}

/// <summary>The stored phase values that stand for −π and π.</summary>
/// <param name="Low">The value of −π.</param>
/// <param name="High">The value of π.</param>
public readonly record struct PhaseRange(double Low, double High);
