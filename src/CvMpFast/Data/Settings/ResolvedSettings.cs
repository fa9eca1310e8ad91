namespace CvMpFast.Data;

/// <summary>The settings of one fit, checked against each other, with every default filled in.</summary>
internal sealed class ResolvedSettings
{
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
            given.ProposalSd is not null && !HasProposal,
            "--proposal-sd applies only to --method paper with --model mp.");
        Refuse(
            given.FieldCorrection == FieldCorrection.On && Model == Model.MagnitudeOnly,
            "--field-correction on applies only to a model that uses the phase.");
    }

    public FitSettings Given { get; private set; }

    public Model Model { get; }

    public MethodPreset Preset => MethodPreset.Of(Given.Method);

    public bool UsesPhase => Model != Model.MagnitudeOnly;

    /// <summary>The real series of a voxel: the magnitude, and the phase or the quadrature part.</summary>
    public int Components => UsesPhase ? 2 : 1;

    /// <summary>The parts that each contrast has a map of, by their names in file names.</summary>
    public IReadOnlyList<string> Parts => Model switch
    {
        Model.MagnitudePhase => ["mag", "phase"],
        Model.MagnitudeOnly => ["mag"],
        _ => ["complex"],
    };

    public double HighPass => Given.HighPass ?? Preset.HighPass;

    public bool IsNoiseAutomatic => Given.NoiseIsAutomatic && Preset.HasFullGlm;

    /// <summary>The noise's order, or the lowest that may be chosen.</summary>
    public int NoiseOrder => IsNoiseAutomatic ? 1 : Given.NoiseOrder ?? 0;

    public string SliceTiming => Preset.HasFullGlm ? Given.SliceTiming : SliceTimingSetting.Off;

    public FieldCorrection FieldCorrection =>
        Given.FieldCorrection is { } asked && UsesPhase ? asked
        : Preset.CorrectsByDefault && UsesPhase ? FieldCorrection.Auto
        : FieldCorrection.Off;

    public MotionCorrection Motion =>
        Given.Motion ?? (Preset.CorrectsByDefault ? MotionCorrection.Auto : MotionCorrection.Off);

    public BadScanHandling BadScans =>
        Given.BadScans ?? (Preset.CorrectsByDefault ? BadScanHandling.Auto : BadScanHandling.Off);

    public int Threads => Given.Threads ?? Environment.ProcessorCount;

    public double PriorProbability => Given.PriorProbability ?? Preset.PriorProbability[(int)Model];

    public double PhasePriorProbability => Given.PhasePriorProbability ?? PriorProbability;

    public int BasisSize => Given.BasisSize ?? (_isFlat ? Preset.BasisSize.Slice : Preset.BasisSize.Volume);

    public bool CentresParcels => Preset.CentresParcels && Given.Parcels is null;

    public int Halo => !CentresParcels && _isFlat ? Preset.FlatHalo : 0;

    public Neighbourhood Neighbourhood => Given.Neighbourhood ?? Preset.Neighbourhood;

    public double KappaShape => Given.KappaShape ?? Preset.Kappa.Shape;

    public double KappaScale => Given.KappaScale ?? Preset.Kappa.Scale;

    public double ProposalSd => Given.ProposalSd ?? 0.05;

    public double Threshold => Given.Threshold ?? Preset.Threshold[(int)Model];

    /// <summary>
    /// The shams that every contrast gets: by default 99, or as many more as it takes to reach <see cref="ClusterP"/>.
    /// </summary>
    public int Shams =>
        Given.Shams ?? (Preset.HasFullGlm ? (int)Math.Clamp(Math.Ceiling(1 / ClusterP) - 1, 99, 9999) : 0);

    public double ClusterP => Given.ClusterP ?? 0.05;

    /// <summary>Whether those shams can give a p as low as <see cref="ClusterP"/>.</summary>
    public bool CanConfirm => 1.0 / (1 + Shams) <= ClusterP;

    public int BurnIn => Given.BurnIn ?? Given.Iterations / 5;

    public double MaxMcse => Given.MaxMcse ?? Preset.MaxMcse;

    public int MaxIterations =>
        Given.MaxIterations ?? (int)Math.Min(200L * Given.Iterations, SettingCatalog.MostSweeps);

    private bool HasProposal => Preset.WalksPhase && Model == Model.MagnitudePhase;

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
        var preset = MethodPreset.Of(given.Method);
        preset.RequireFullGlm(given.NoiseOrder > 0, "--noise other than white");
        preset.RequireFullGlm(
            given.SliceTiming is not (SliceTimingSetting.Automatic or SliceTimingSetting.Off), "--slice-timing");
        preset.RequireFullGlm(given.HighPass > 0, "--high-pass");
        preset.RequireFullGlm(given.FieldCorrection is not (null or FieldCorrection.Off), "--field-correction");
        preset.RequireFullGlm(given.BadScans == BadScanHandling.Auto, "--bad-scans auto");
        preset.RequireFullGlm(given.EchoTimes.Count > 1, "--echo-times");
        preset.RequireFullGlm(given.ConfoundColumns.Count > 0, "--confound-columns");
        preset.RequireFullGlm(given.Contrasts.Count > 0, "--contrast");
        preset.RequireFullGlm(given.FContrasts.Count > 0, "--f-contrast");
        preset.RequireFullGlm(given.Shams > 0, "--shams");
    }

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
    public FitSettings ToSettings(int noiseOrder) => Given.WithFittedNoise(noiseOrder, IsNoiseAutomatic) with
    {
        Model = Model,
        SliceTiming = SliceTiming,
        FieldCorrection = FieldCorrection,
        PriorProbability = PriorProbability,
        PhasePriorProbability = Model == Model.MagnitudePhase ? PhasePriorProbability : null,
        BasisSize = BasisSize,
        Neighbourhood = Neighbourhood,
        KappaShape = KappaShape,
        KappaScale = KappaScale,
        ProposalSd = HasProposal ? ProposalSd : null,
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
