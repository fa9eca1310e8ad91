"""cvmp.fit."""
from __future__ import annotations

import ctypes
import os
import warnings
from typing import Any

from ._inputs import RunBuilder, is_path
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
    **options: object,
) -> Result:
    """Maps the activation of magnitude and phase in one run, or in several given as lists.

    data: the complex series, or the magnitude alone. Or give magnitude and phase, or real and imag.
        Each is an array of shape (x, y[, z], time), a nibabel image or a path. Arrays are read in place.
    events: a path, a list of FSL files, a DataFrame or dict with the columns onset, duration and
        optionally trial_type and modulation, or a dict of each condition's (onset, duration) pairs.
    regressor, phase_regressor: a ready column of numbers or its path. The contrast is named "task".
    confounds: a path, a DataFrame, a dict of columns, or an array of shape (time, columns).
    mask: an array, an image, a path, "auto" or "none".
    affine: the 4x4 matrix that places arrays, for saved maps and for Result.image.
    output, overwrite, no_report: save the result, as Result.save does.
    progress: called with a stage's name and the fraction done, on another thread. Raising stops the fit.
    options: any other flag of `cvmp fit`, with underscores: tr=2.0, seed=7, model="mo",
        contrast={"faceVsHouse": "face-house"}, phase_range=(0, 4096), confound_columns=["trans_?"],
        f_contrast={"any": ["face", "house"]}, slice_timing=[0, 1, 0.5, 1.5].

    Raises ValueError for bad input. What looked wrong is issued as FitWarning.
    """
    images = dict(data=data, magnitude=magnitude, phase=phase, real=real, imag=imag, complex=complex)
    if data is not None and (magnitude is not None or complex is not None):
        raise ValueError("Give data, or magnitude or complex, not both.")
    count = max(map(_count_runs, images.values()))
    if isinstance(mask, str) and mask in ("auto", "none"):
        options["mask"], mask = mask, None

    if output is not None:
        call("check_output", output, flags(overwrite, no_report))

    echoes = _count_echoes(options.get("echo_times"))
    runs = [RunBuilder() for _ in range(count)]
    tables = {"events": events, "regressor": regressor, "phase-regressor": phase_regressor, "confounds": confounds}
    for name, values in {**images, "mask": mask, **tables}.items():
        for run, value in zip(runs, _for_each_run(name, values, count, 1 if name in images else echoes)):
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
