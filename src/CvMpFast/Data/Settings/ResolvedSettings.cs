namespace CvMpFast.Data;

/// <summary>The settings of one fit, checked against each other, with every default filled in.</summary>
internal sealed class ResolvedSettings
{
    public const double DefaultMaxMcse = 0.04;

    private readonly bool _isFlat;

    public ResolvedSettings(FitSettings given, bool hasPhase, int thinnestSide)
    {
        Check(given);
        _isFlat = thinnestSide <= 2;
        Given = given;
        Model = given.Model ?? (hasPhase ? Model.MagnitudePhase : Model.MagnitudeOnly);
        if (Model != Model.MagnitudeOnly && !hasPhase)
        {
            throw new InputException(
                $"--model {SettingCatalog.Word(given, "model")} needs complex data. Add --phase, or use --model mo.");
        }

        Refuse(
            given.PhasePriorProbability is not null && Model != Model.MagnitudePhase,
            "--phase-prior-probability applies only to --model mp.");
        Refuse(
            given.ProposalSd is not null && !(IsPaper && Model == Model.MagnitudePhase),
            "--proposal-sd applies only to --method paper with --model mp.");
        Refuse(
            given.FieldCorrection == FieldCorrection.On && Model == Model.MagnitudeOnly,
            "--field-correction on applies only to a model that uses the phase.");
    }

    public FitSettings Given { get; private set; }

    public Model Model { get; }

    public bool IsPaper => Given.Method == Method.Paper;

    public bool UsesPhase => Model != Model.MagnitudeOnly;

    /// <summary>
    /// The real series that are fitted in each voxel: the magnitude, and the phase or what lies across.
    /// </summary>
    public int Components => UsesPhase ? 2 : 1;

    /// <summary>The parts that each contrast has a map of, by their names in file names.</summary>
    public IReadOnlyList<string> Parts => Model switch
    {
        Model.MagnitudePhase => ["mag", "phase"],
        Model.MagnitudeOnly => ["mag"],
        _ => ["complex"],
    };

    public double HighPass => Given.HighPass ?? (IsPaper ? 0 : 0.01);

    public bool IsNoiseAutomatic => Given.NoiseIsAutomatic && !IsPaper;

    /// <summary>The noise's order, or the lowest that may be chosen.</summary>
    public int NoiseOrder => IsNoiseAutomatic ? 1 : IsPaper ? 0 : Given.NoiseOrder!.Value;

    public string SliceTiming => IsPaper ? SliceTimingSetting.Off : Given.SliceTiming;

    public FieldCorrection FieldCorrection =>
        IsPaper || !UsesPhase ? FieldCorrection.Off : Given.FieldCorrection ?? FieldCorrection.Auto;

    public MotionCorrection Motion => Given.Motion ?? (IsPaper ? MotionCorrection.Off : MotionCorrection.Auto);

    public BadScanHandling BadScans => Given.BadScans ?? (IsPaper ? BadScanHandling.Off : BadScanHandling.Auto);

    public int Threads => Given.Threads ?? Environment.ProcessorCount;

    public double PriorProbability =>
        Given.PriorProbability ?? (IsPaper ? PaperPriorProbability : 0.02);

    public double PhasePriorProbability => Given.PhasePriorProbability ?? PriorProbability;

    /// <summary>The defaults complete a set of equally smooth functions, so that no axis is favoured.</summary>
    public int BasisSize => Given.BasisSize ?? (IsPaper ? 5 : _isFlat ? 22 : 23);

    /// <summary>Whether parcels follow each map's evidence, or are a fixed lattice.</summary>
    public bool CentresParcels => !IsPaper && Given.Parcels is null;

    /// <summary>Voxels beyond a fixed parcel's edge that inform its spatial effect.</summary>
    public int Halo => !IsPaper && !CentresParcels && _isFlat ? 2 : 0;

    public Neighbourhood Neighbourhood =>
        Given.Neighbourhood ?? (IsPaper ? Neighbourhood.Corners : Neighbourhood.Faces);

    public double KappaShape => Given.KappaShape ?? (IsPaper ? 0.5 : 2);

    public double KappaScale => Given.KappaScale ?? (IsPaper ? 2000 : 0.03);

    public double ProposalSd => Given.ProposalSd ?? 0.05;

    public double Threshold => Given.Threshold ?? (IsPaper && Model != Model.MagnitudePhase ? 0.8722 : 0.925);

    /// <summary>
    /// The shams that every contrast gets: by default 99, or as many more as it takes to reach <see cref="ClusterP"/>.
    /// </summary>
    public int Shams => Given.Shams ?? (IsPaper ? 0 : (int)Math.Clamp(Math.Ceiling(1 / ClusterP) - 1, 99, 9999));

    public double ClusterP => Given.ClusterP ?? 0.05;

    /// <summary>Whether those shams can give a p as low as <see cref="ClusterP"/>.</summary>
    public bool CanConfirm => 1.0 / (1 + Shams) <= ClusterP;

    public int BurnIn => Given.BurnIn ?? Given.Iterations / 5;

    public double MaxMcse => Given.MaxMcse ?? (IsPaper ? 0 : DefaultMaxMcse);

    public int MaxIterations =>
        Given.MaxIterations ?? (int)Math.Min(200L * Given.Iterations, SettingCatalog.MostSweeps);

    private double PaperPriorProbability =>
        Model switch { Model.MagnitudePhase => 0.42, Model.MagnitudeOnly => 0.35, _ => 0.30 };

    /// <summary>The checks that need no data.</summary>
    public static void Check(FitSettings given)
    {
        foreach (var setting in SettingCatalog.All)
        {
            setting.Check(given);
        }

        Refuse(
            given.Threshold is not null && given.FalseDiscoveryRate is not null,
            "Give --threshold or --fdr, not both.");
        Refuse(
            given.BurnIn > given.Iterations - 2,
            "--burn-in must leave at least 2 of the --iterations, which include it.");
        Refuse(given.MaxIterations < given.Iterations, "--max-iterations must be at least --iterations.");
        if (given.Method == Method.Paper)
        {
            RefuseForPaper(given.NoiseOrder > 0, "--noise other than white");
            RefuseForPaper(
                given.SliceTiming is not (SliceTimingSetting.Automatic or SliceTimingSetting.Off), "--slice-timing");
            RefuseForPaper(given.HighPass > 0, "--high-pass");
            RefuseForPaper(given.FieldCorrection is not (null or FieldCorrection.Off), "--field-correction");
            RefuseForPaper(given.BadScans == BadScanHandling.Auto, "--bad-scans auto");
            RefuseForPaper(given.EchoTimes.Count > 1, "--echo-times");
            RefuseForPaper(given.ConfoundColumns.Count > 0, "--confound-columns");
            RefuseForPaper(given.Contrasts.Count > 0, "--contrast");
            RefuseForPaper(given.FContrasts.Count > 0, "--f-contrast");
            RefuseForPaper(given.Shams > 0, "--shams");
        }
    }

    public static void RefuseForPaper(bool isAsked, string what) => Refuse(
        isAsked,
        $"--method paper cannot honour {what}: it has one run, one regressor, white noise and no other terms. Use "
        + "--method collapsed.");

    /// <summary>The components that a part's map is about.</summary>
    public int[] ComponentsOf(int part) => Model == Model.RealImaginary ? [0, 1] : [part];

    /// <summary>The probit of the prior probability (ψ) of the first or the second part.</summary>
    public float Offset(int part) =>
        (float)MathNet.Numerics.Distributions.Normal.InvCDF(0, 1, part == 0 ? PriorProbability : PhasePriorProbability);

    /// <summary>The same model, with chains that stop after at most this many sweeps.</summary>
    public ResolvedSettings WithBriefChains(int sweeps)
    {
        var brief = (ResolvedSettings)MemberwiseClone();
        brief.Given = Given with
        {
            Iterations = Math.Min(sweeps, Given.Iterations),
            BurnIn = null,
            MaxMcse = 0,
            SaveTraces = false,
        };
        return brief;
    }

    /// <summary>These settings as a record that repeats the fit.</summary>
    public FitSettings ToSettings() => Given with
    {
        Model = Model,
        HighPass = HighPass,
        NoiseOrder = NoiseOrder,
        SliceTiming = SliceTiming,
        FieldCorrection = FieldCorrection,
        PriorProbability = PriorProbability,
        PhasePriorProbability = Model == Model.MagnitudePhase ? PhasePriorProbability : null,
        BasisSize = BasisSize,
        Neighbourhood = Neighbourhood,
        KappaShape = KappaShape,
        KappaScale = KappaScale,
        ProposalSd = IsPaper && Model == Model.MagnitudePhase ? ProposalSd : null,
        Threshold = Given.FalseDiscoveryRate is null ? Threshold : null,
        Shams = Shams,
        ClusterP = ClusterP,
        BurnIn = BurnIn,
        MaxMcse = MaxMcse,
        MaxIterations = MaxIterations,
        Threads = Threads,
        Motion = Motion,
        BadScans = BadScans,
    };

    private static void Refuse(bool isWrong, string message)
    {
        if (isWrong)
        {
            throw new InputException(message);
        }
    }
}
