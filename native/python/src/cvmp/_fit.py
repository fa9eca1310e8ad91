"""cvmp.fit."""
from __future__ import annotations

import ctypes
import os
import warnings
from typing import Any

from ._inputs import RunBuilder, as_list, is_path
from ._library import Handle, call, flags
from ._options import Progress, run_with
from ._result import FitWarning, Result


def _is_list_of_runs(value: object) -> bool:
    return isinstance(value, (list, tuple)) and len(value) > 0 and all(
        item is None or is_path(item) or hasattr(item, "dataobj") or hasattr(item, "__len__") for item in value)


def _count_runs(image: Any) -> int:
    """A list of lists is one array written out, and a list of arrays, images or paths is runs."""
    return len(image) if _is_list_of_runs(image) and not isinstance(image[0], (list, tuple)) else 1


def _count_echoes(times: Any) -> int:
    if isinstance(times, str):
        return len(times.replace(",", " ").split())
    return len(times) if hasattr(times, "__len__") else 1


def _for_each_run(name: str, value: Any, runs: int, echoes: int = 1) -> list[Any]:
    """A list has one entry for each run, or for each of its echoes. Anything else serves all, where it can."""
    if _is_list_of_runs(value) and len(value) == runs:
        return list(value)
    if echoes > 1 and runs % echoes == 0:
        return [entry for entry in _for_each_run(name, value, runs // echoes) for _ in range(echoes)]
    is_shared = name in ("events", "regressor", "phase-regressor", "mask") and not _is_list_of_runs(value)
    if value is None or runs == 1 or is_shared:
        return [value] * runs
    raise ValueError(f"There are {runs} runs, so {name} must be a list of {runs}.")


def fit(
    data: object = None,
    *,
    magnitude: object = None,
    phase: object = None,
    real: object = None,
    imag: object = None,
    complex: object = None,
    events: object = None,
    regressor: object = None,
    phase_regressor: object = None,
    confounds: object = None,
    mask: object = None,
    affine: object = None,
    output: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    no_report: bool = False,
    progress: Progress | None = None,
    # Generated from the catalogue of settings.
    contrast: object = None,
    f_contrast: object = None,
    modulator: object = None,
    tr: float | None = None,
    hrf: str | None = None,
    slice_time_ref: float | None = None,
    slice_timing: object = None,
    slice_axis: str | None = None,
    high_pass: float | None = None,
    confound_columns: object = None,
    noise: str | None = None,
    shams: int | None = None,
    cluster_p: float | None = None,
    drop_first: int | None = None,
    drop_last: int | None = None,
    phase_range: object = None,
    field_correction: str | bool | None = None,
    motion: str | bool | None = None,
    bad_scans: str | bool | None = None,
    echo_times: object = None,
    template: str | os.PathLike[str] | None = None,
    anat: str | os.PathLike[str] | None = None,
    warp: str | bool | None = None,
    atlas: str | os.PathLike[str] | None = None,
    slices: object = None,
    save_estimates: str | bool | None = None,
    save_corrected: bool | None = None,
    model: str | None = None,
    method: str | None = None,
    parcels: int | None = None,
    prior_probability: float | None = None,
    phase_prior_probability: float | None = None,
    basis_size: int | None = None,
    neighbourhood: str | None = None,
    kappa_shape: float | None = None,
    kappa_scale: float | None = None,
    proposal_sd: float | None = None,
    threshold: float | None = None,
    fdr: float | None = None,
    iterations: int | None = None,
    burn_in: int | None = None,
    max_mcse: float | None = None,
    max_iterations: int | None = None,
    save_traces: bool | None = None,
    seed: int | None = None,
    threads: int | None = None,
    pin: str | bool | None = None,
    # End of what is generated.
    **options: object,
) -> Result:
    """Maps the activation of magnitude and phase in one run, or in several given as lists.

    data: the complex series, or the magnitude alone. Or give magnitude and phase, or real and imag.
        Each is an array of shape (x, y[, z], time), a nibabel image or a path. Arrays are read in place.
    events: a path, a list of FSL files, a DataFrame or dict with the columns onset, duration and
        optionally trial_type and modulation, or a dict of each condition's (onset, duration) pairs.
    regressor, phase_regressor: a ready column of numbers or its path. The contrast is named "task".
        regressor may also be a DataFrame or dict with a column for each of several conditions.
    confounds: a path, a DataFrame, a dict of columns, or an array of shape (time, columns).
    mask: an array, an image, a path, "auto", "head" or "none".
    affine: the 4x4 matrix that places arrays, for saved maps and for Result.image.
    output, overwrite, no_report: save the result, as Result.save does.
    progress: called with a stage's name and the fraction done, on another thread. Raising stops the fit.

    The other keywords are the flags of `cvmp fit`, and None leaves each at its default. Lists and dicts serve where a
    flag has several values: contrast={"faceVsHouse": "face-house"}, f_contrast={"any": ["face", "house"]},
    phase_range=(0, 4096), confound_columns=["trans_?"], slice_timing=[0, 1, 0.5, 1.5].

    Settings:
    contrast (NAME=EXPR): A contrast of conditions, such as faceVsHouse=face-house. Repeat for more. [default: each
        condition]
    f_contrast (NAME=EXPR,...): Active if any of these differs from 0, such as any=face,house. Repeat for more.
    modulator (COLUMN,...): Columns of the events. Each condition with values in one gets a centred regressor
        CONDITION_x_COLUMN.
    tr (S): Seconds from scan to scan. [default: the sidecar's, else the header's]
    hrf (spm|glover|neurosim|spm+derivative|glover+derivative): The response that events are convolved with. A
        derivative's column is NAME_derivative. [default: spm]
    slice_time_ref (FRACTION): The moment within a TR that a scan stands for. [default: the sidecar's StartTime, else 0]
    slice_timing (auto|off|FILE): Fit each slice at its own time. FILE has seconds, one for each slice. [default: auto,
        the sidecar's SliceTiming unless the data are corrected; paper: off]
    slice_axis (i|j|k): The axis along which slices are stacked. [default: the sidecar's, else the header's, else k]
    high_pass (HZ): Model slower drift with cosines; 0 for none. [default: 0.01]
    confound_columns (GLOB,...): The confounds to use, such as 'trans_?,rot_?,cosine*'. [default: all; of over 40, the
        six of motion]
    noise (auto|white|ar1|arN): The noise's correlation in time. [default: auto, an order from the data; paper: white]
    shams (N): Made-up designs that each contrast's clusters are tested against; 0 for none. Up to ten times as many are
        run while a cluster is in doubt. [default: 99; paper: 0]
    cluster_p (P): A cluster is confirmed at or below this family-wise p. [default: 0.05]
    drop_first (N): Scans to leave out at the start of each run. Events and confounds stay aligned.
    drop_last (N): Scans to leave out at the end of each run.
    phase_range (LOW HIGH): The values of -pi and pi, after the header's scaling. [default: recognised from the values]
    field_correction (auto|on|off): Remove the phase that drift and breathing add to whole slices. [default: auto]
    motion (auto|on|off): Realign scans and runs. auto leaves a still head untouched. [default: auto; paper: off]
    bad_scans (auto|off): Find bad scans and slices, and keep them out of the fit. [default: auto; paper: off]
    echo_times (MS,MS,...): With n times, each n consecutive inputs are the echoes of one run. [default: each input is a
        run]
    template (FILE): Register to this T1 or EPI image, or to one of this name in TemplateFlow's folder, and write maps
        in its space too.
    anat (FILE): The subject's T1, as the scanner wrote it. In a study: auto, to find it under template, or off.
    warp (auto|off): With off, the registration stays affine. [default: auto]
    atlas (FILE): Labels that name the regions, in the template's space or else the run's. Their names are in a .tsv or
        .txt beside it.
    slices (MM,...): The figure's slices, as in its captions. [default: six, through the largest regions' peaks]
    save_estimates (off|runs|trials): Write each condition's estimate in each run, or each trial's, as a 4-D image.
        [default: off]
    save_corrected (true|false): Write each run's series as it was fitted.
    model (mp|mo|ri): Magnitude and phase, magnitude only, or real and imaginary. [default: mp; mo without phase]
    method (collapsed|paper): Our sampler, or the paper's as published. [default: collapsed]
    parcels (N): Cut the mask into this many fixed parcels. [default: centre them on the evidence; paper: about 12x12 or
        8x8x8 voxels each]
    prior_probability (P): The prior probability of activation where the spatial effect is 0. [default: 0.02; paper:
        0.42, 0.35, 0.30 for mp, mo, ri]
    phase_prior_probability (P): The same for the phase alone.
    basis_size (N): Spatial basis functions in a parcel, the paper's q. [default: 22 in a slice, 23 in a volume; paper:
        5]
    neighbourhood (faces|edges|corners): What neighbours share in the spatial prior. [default: faces; paper: corners]
    kappa_shape (A): The shape of the gamma prior on the spatial precision. [default: 2; paper: 0.5]
    kappa_scale (B): The scale of that prior. [default: 0.03; paper: 2000]
    proposal_sd (RAD): The sd of the paper's random walk on the phase. [default: 0.05]
    threshold (P): A voxel is active above this probability. [default: 0.925; paper's mo and ri: 0.8722]
    fdr (Q): Instead of threshold, or in a group of test: the expected share of false voxels among those called.
    iterations (N): Sweeps of each chain, burn-in included. A chain of the default method that can run on starts with
        three quarters, or with a sixth where there is no evidence. [default: 1000]
    burn_in (N): Sweeps to discard first. [default: a fifth]
    max_mcse (E): Run a parcel on until no probability has a larger Monte Carlo error and, in the default method, while
        that cheaply lowers the map's error; 0 for never. [default: 0.04; paper: 0]
    max_iterations (N): Where a parcel that runs on gives up. [default: 200 times iterations]
    save_traces (true|false): Keep each chain's parcel-level values, sweep by sweep, in traces.tsv.gz.
    seed (N): The random seed. [default: 1]
    threads (N): Worker threads. They never change the result. [default: all allowed CPUs]
    pin (auto|on|off): Tie each worker to a CPU. [default: auto, when the workers fill the allowed CPUs]

    Raises ValueError for bad input. What looked wrong is issued as FitWarning.
    """
    # Generated from the catalogue of settings.
    options.update(
        contrast=contrast, f_contrast=f_contrast, modulator=modulator, tr=tr, hrf=hrf, slice_time_ref=slice_time_ref,
        slice_timing=slice_timing, slice_axis=slice_axis, high_pass=high_pass, confound_columns=confound_columns,
        noise=noise, shams=shams, cluster_p=cluster_p, drop_first=drop_first, drop_last=drop_last,
        phase_range=phase_range, field_correction=field_correction, motion=motion, bad_scans=bad_scans,
        echo_times=echo_times, template=template, anat=anat, warp=warp, atlas=atlas, slices=slices,
        save_estimates=save_estimates, save_corrected=save_corrected, model=model, method=method, parcels=parcels,
        prior_probability=prior_probability, phase_prior_probability=phase_prior_probability, basis_size=basis_size,
        neighbourhood=neighbourhood, kappa_shape=kappa_shape, kappa_scale=kappa_scale, proposal_sd=proposal_sd,
        threshold=threshold, fdr=fdr, iterations=iterations, burn_in=burn_in, max_mcse=max_mcse,
        max_iterations=max_iterations, save_traces=save_traces, seed=seed, threads=threads, pin=pin)
    # End of what is generated.
    images = dict(data=data, magnitude=magnitude, phase=phase, real=real, imag=imag, complex=complex)
    if data is not None and (magnitude is not None or complex is not None):
        raise ValueError("Give data, or magnitude or complex, not both.")
    images = {name: as_list(value) for name, value in images.items()}
    count = max(map(_count_runs, images.values()))
    if isinstance(mask, str) and mask in ("auto", "head", "none"):
        options["mask"], mask = mask, None

    if output is not None:
        call("check_output", output, flags(overwrite, no_report))

    echoes = _count_echoes(options.get("echo_times"))
    runs = [RunBuilder() for _ in range(count)]
    tables = {"events": events, "regressor": regressor, "phase-regressor": phase_regressor, "confounds": confounds}
    for name, values in {**images, "mask": mask, **tables}.items():
        for run, value in zip(runs, _for_each_run(name, as_list(values), count, 1 if name in images else echoes)):
            if value is not None and name in tables:
                run.set_table(name, value)
            elif value is not None:
                run.set_image(name, value, affine)

    def work(settings: Handle) -> Handle:
        pointers = (ctypes.c_void_p * count)(*(run.handle._as_parameter_ for run in runs))
        return Handle("result", "fit", pointers, count, settings)

    result = Result(run_with(options, progress, work), runs[0].shape)
    result.warnings[:0] = [text for run in runs for text in run.warnings]
    for text in result.warnings:
        warnings.warn(text, FitWarning, stacklevel=2)
    if output is not None:
        result.save(output, overwrite=overwrite, no_report=no_report)
    return result
