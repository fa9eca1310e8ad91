namespace CvMpFast;

/// <summary>
/// Every choice of a fit. A null takes the default that suits the method, the model and the data, and
/// <see cref="FitResult.Settings"/> tells what that was.
/// </summary>
public sealed record FitSettings
{
    /// <summary>A result reports the order that its fit chose, which is not one that was given.</summary>
    private (int? Order, bool IsGiven) _noise;

    /// <summary>Contrasts of conditions, each as <c>NAME=EXPRESSION</c>. With none, each condition is one.</summary>
    public IReadOnlyList<string> Contrasts { get; init; } = [];

    /// <summary>F contrasts, each as <c>NAME=EXPRESSION,EXPRESSION,...</c>: active if any differs from 0.</summary>
    public IReadOnlyList<string> FContrasts { get; init; } = [];

    /// <summary>Seconds from one scan to the next. It overrides what runs and their files say.</summary>
    public double? RepetitionTime { get; init; }

    /// <summary>The response that events are convolved with.</summary>
    public Hrf Hrf { get; init; }

    /// <summary>
    /// The moment that a scan stands for, as a fraction of the repetition time. It overrides a run's start time.
    /// </summary>
    public double? SliceTimeReference { get; init; }

    /// <summary>
    /// Whether each slice is fitted at its own time. <c>auto</c> takes the run's slice times or its sidecar's, and
    /// <c>off</c> takes none. Other text is a list of seconds, one for each slice, or for a fit from files the path of
    /// such a list.
    /// </summary>
    public string SliceTiming { get; init; } = Data.SliceTimingSetting.Automatic;

    /// <summary>The axis along which slices are stacked: by default the sidecar's, the header's, or k.</summary>
    public Axis? SliceAxis { get; init; }

    /// <summary>Drift slower than this, in Hz, is modelled by cosines: 0.01 by default, and 0 for none.</summary>
    public double? HighPass { get; init; }

    /// <summary>
    /// Columns of the events' table, in a fit from files. Each condition with values in one gets a centred regressor
    /// named <c>CONDITION_x_COLUMN</c>.
    /// </summary>
    public IReadOnlyList<string> Modulators { get; init; } = [];

    /// <summary>Names of the confound columns to use, with <c>*</c> and <c>?</c> as wildcards.</summary>
    public IReadOnlyList<string> ConfoundColumns { get; init; } = [];

    /// <summary>
    /// The order of the autoregressive noise, and 0 for white noise. By default it is chosen for each run from its
    /// data. A result's settings then hold the highest that was chosen, and choose again if they are reused
    /// without this being set.
    /// </summary>
    public int? NoiseOrder { get => _noise.Order; init => _noise = (value, IsGiven: value is not null); }

    /// <summary>Which voxels are analysed in a run that has no mask.</summary>
    public Masking Masking { get; init; }

    /// <summary>Scans to leave out at the start of each run.</summary>
    public int DropFirst { get; init; }

    /// <summary>Scans to leave out at the end of each run.</summary>
    public int DropLast { get; init; }

    /// <summary>The coding of the phase image, which is otherwise recognised from its values.</summary>
    public PhaseRange? PhaseRange { get; init; }

    /// <summary>Whether slice-wide phase changes are removed.</summary>
    public FieldCorrection? FieldCorrection { get; init; }

    /// <summary>
    /// Whether scans and runs are realigned: automatically by default, and not under the paper's method.
    /// </summary>
    public MotionCorrection? Motion { get; init; }

    /// <summary>
    /// Whether bad scans are kept out of the fit: they are by default, but not under the paper's method.
    /// </summary>
    public BadScanHandling? BadScans { get; init; }

    /// <summary>
    /// Echo times in milliseconds. With n of them, each n consecutive runs are the echoes of one run.
    /// </summary>
    public IReadOnlyList<double> EchoTimes { get; init; } = [];

    /// <summary>Keep each run's series as it was fitted, to be saved with the maps.</summary>
    public bool SaveCorrected { get; init; }

    /// <summary>Which estimates to keep as <see cref="RunMaps.Estimates"/>, to be saved with the maps.</summary>
    public SavedEstimates SaveEstimates { get; init; }

    /// <summary>The model: magnitude and phase for complex data, and magnitude alone otherwise.</summary>
    public Model? Model { get; init; }

    /// <summary>How the posterior is sampled.</summary>
    public Method Method { get; init; }

    /// <summary>
    /// The number of fixed parcels (G). By default, parcels are centred on each map's evidence, and under
    /// <see cref="Method.Paper"/> they are about 12×12 or 8×8×8 voxels.
    /// </summary>
    public int? Parcels { get; init; }

    /// <summary>The prior probability of activation where the spatial field is 0 (Φ(ψ)).</summary>
    public double? PriorProbability { get; init; }

    /// <summary>The same for the phase, where it is to differ from the magnitude's.</summary>
    public double? PhasePriorProbability { get; init; }

    /// <summary>The number of spatial basis functions in a parcel (q).</summary>
    public int? BasisSize { get; init; }

    /// <summary>Which voxels the spatial prior counts as neighbours.</summary>
    public Neighbourhood? Neighbourhood { get; init; }

    /// <summary>The shape of the gamma prior on the spatial precision (κ).</summary>
    public double? KappaShape { get; init; }

    /// <summary>The scale of the gamma prior on the spatial precision (κ).</summary>
    public double? KappaScale { get; init; }

    /// <summary>The standard deviation, in radians, of the paper's random-walk proposal for γ.</summary>
    public double? ProposalSd { get; init; }

    /// <summary>A voxel is active above this posterior probability.</summary>
    public double? Threshold { get; init; }

    /// <summary>
    /// Instead of <see cref="Threshold"/>: call as many voxels of each map as keep its expected share of false ones
    /// below this.
    /// </summary>
    public double? FalseDiscoveryRate { get; init; }

    /// <summary>
    /// Made-up designs that each contrast's clusters are tested against: 99 by default, 0 for none. Up to ten times as
    /// many are run while a cluster is in doubt.
    /// </summary>
    public int? Shams { get; init; }

    /// <summary>A cluster is confirmed at or below this family-wise p: 0.05 by default.</summary>
    public double? ClusterP { get; init; }

    /// <summary>
    /// The conditions that any subject of a study has, so that a label means the same in all of them.
    /// </summary>
    internal IReadOnlyList<string> StudyConditions { get; init; } = [];

    /// <summary>
    /// Sweeps of each chain, burn-in included. Unless <see cref="MaxMcse"/> is 0, a parcel without evidence starts with
    /// a quarter of them, though that shortens no chain below 250.
    /// </summary>
    public int Iterations { get; init; } = 1000;

    /// <summary>Sweeps to discard first: a fifth of <see cref="Iterations"/> by default.</summary>
    public int? BurnIn { get; init; }

    /// <summary>
    /// A chain runs on until no probability has a larger Monte Carlo standard error. 0 turns the rule off.
    /// </summary>
    public double? MaxMcse { get; init; }

    /// <summary>The sweeps at which a chain that runs on gives up.</summary>
    public int? MaxIterations { get; init; }

    /// <summary>Keep each chain's parcel-level values, sweep by sweep.</summary>
    public bool SaveTraces { get; init; }

    /// <summary>
    /// In a fit from files: an image to register the run to. The saved result then has maps in its space too.
    /// </summary>
    public string? Template { get; init; }

    /// <summary>
    /// In a fit from files: the subject's T1-weighted image. The run is registered to it, and by way of it to the
    /// <see cref="Template"/>. In a study it is <c>auto</c>, the default, or <c>off</c>.
    /// </summary>
    public string? Anatomy { get; init; }

    /// <summary>Whether the registration is nonlinear.</summary>
    public Warping Warp { get; init; }

    /// <summary><see cref="Anatomy"/>, unless that is a word for a study.</summary>
    internal string? AnatomyFile => Anatomy is "auto" or "off" ? null : Anatomy;

    /// <summary>
    /// In a fit from files: an image of labels that names the regions, in the space of <see cref="Template"/> or else
    /// in the run's.
    /// </summary>
    public string? Atlas { get; init; }

    /// <summary>The coordinates of the figure's slices, in millimetres. By default they go through the peaks.</summary>
    public IReadOnlyList<double> Slices { get; init; } = [];

    /// <summary>The seed. The same data, settings and seed give the same maps with any number of threads.</summary>
    public long Seed { get; init; } = 1;

    /// <summary>Worker threads: one for each allowed CPU by default.</summary>
    public int? Threads { get; init; }

    /// <summary>Whether each worker is tied to one CPU.</summary>
    public Pinning Pin { get; init; }

    internal bool NoiseIsAutomatic => !_noise.IsGiven;

    internal FitSettings WithFittedNoise(int order, bool wasChosen) => this with { _noise = (order, !wasChosen) };
}
