namespace CvMpFast.Data;

/// <summary>The names that other packages have for a setting, and what to give here instead.</summary>
internal static class ForeignNames
{
    /// <summary>A sentence to follow the error, with a space before it, or nothing.</summary>
    public static string Hint(string name) => Plain(name) switch
    {
        "bold" or "func" or "input" or "run-imgs" or "mag" => " Give the series with --magnitude, and --phase.",
        "t-r" or "repetition-time" => " The repetition time is --tr.",
        "smoothing-fwhm" or "fwhm" or "smooth" or "smoothing" or "blur" =>
            " cvmp does not smooth: its spatial prior takes the place of that. Leave the option out.",
        "hrf-model" => " The response's shape is --hrf.",
        "noise-model" => " The noise's model is --noise.",
        "mask-img" => " The mask is --mask.",
        "drift-model" or "high-pass-filter" or "hpf" => " Drift is set by --high-pass, in Hz.",
        "alpha" or "p" or "p-value" or "fwe" => " The error rate is --cluster-p, or --fdr.",
        "n-jobs" or "nprocs" or "n-cpus" or "nthreads" => " The number of threads is --threads.",
        _ => "",
    };

    private static string Plain(string name) => name.TrimStart('-').Split('=')[0].Replace('_', '-').ToLowerInvariant();
}
