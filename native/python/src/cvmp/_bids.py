"""cvmp.bids."""
from __future__ import annotations

import json
import os
import threading
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ._library import OUTCOME, Handle, call, flags
from ._options import Progress, run_with

# A fit uses all of a worker's threads, so the worker's other tasks of ours wait their turn.
_WORKER_TURNS: dict[str, threading.Lock] = {}


@dataclass(frozen=True)
class Outcome:
    """What became of one fit of a study."""

    subject: str
    task: str
    name: str
    """The entities that start its files' names."""
    status: str
    """fitted, unchanged, skipped, failed or, in a dry run, planned."""
    message: str
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class _Study:
    source: str
    output: str
    mask: str | None
    overwrite: bool
    no_report: bool
    options: dict[str, object]

    def run(self, subject: str | None, task: str | None, dry_run: bool = False, progress: Progress | None = None,
            **defaults: object) -> list[Outcome]:
        outcomes: list[Outcome] = []

        def collect(text: bytes, user: object) -> None:
            entry = json.loads(text)
            entry["warnings"] = tuple(entry["warnings"])
            outcomes.append(Outcome(**entry))

        def work(settings: Handle) -> None:
            mode = flags(self.overwrite, self.no_report, dry_run)
            call("bids", self.source, self.output, subject, task, self.mask, settings, mode, OUTCOME(collect), None)

        given = {name: value for name, value in self.options.items() if value is not None}
        run_with({**defaults, **given}, progress, work)
        return outcomes


def _run_on_worker(study: _Study, subject: str, task: str) -> list[Outcome]:
    from distributed import get_worker

    worker = get_worker()
    with _WORKER_TURNS.setdefault(worker.address, threading.Lock()):
        return study.run(subject, task, threads=getattr(worker, "state", worker).nthreads)


def _spread(client: Any, study: _Study, plan: list[Outcome], pairs: list[tuple[str, str]]) -> list[Outcome]:
    from distributed import KilledWorker

    results = _gather(client, study, pairs)
    # When a worker dies, Dask blames every task that it held, also those that only waited their turn. Alone, a task
    # can only be blamed for its own fault.
    for pair in [pair for pair in pairs if isinstance(results[pair], KilledWorker)]:
        results.update(_gather(client, study, [pair]))

    outcomes: list[Outcome] = []
    lost: list[Outcome] = []
    for pair in pairs:
        result = results[pair]
        if isinstance(result, Exception):
            message = f"{type(result).__name__}: {result}"
            result = [replace(planned, status="failed", message=message)
                      for planned in plan if (planned.subject, planned.task) == pair]
            lost += result
        outcomes += result
    if lost:
        _log(study, lost, outcomes)
    return outcomes


def _gather(client: Any, study: _Study,
            pairs: list[tuple[str, str]]) -> dict[tuple[str, str], list[Outcome] | Exception]:
    """Takes each result as it comes and lets go of it, so that Dask does not make it again when its worker dies."""
    from distributed import as_completed

    futures = {client.submit(_run_on_worker, study, *pair, pure=False): pair for pair in pairs}
    results: dict[tuple[str, str], list[Outcome] | Exception] = {}
    for future in as_completed(futures, loop=client.loop):
        try:
            results[futures[future]] = future.result()
        except Exception as error:
            results[futures[future]] = error
        future.release()
    return results


def _log(study: _Study, lost: list[Outcome], outcomes: list[Outcome]) -> None:
    """Writes the logs that a dead worker could not. Passing over a finished fit then brings the index up to date."""
    logs = Path(study.output, "logs")
    logs.mkdir(parents=True, exist_ok=True)
    for outcome in lost:
        (logs / f"{outcome.name}_error.txt").write_text(outcome.message + "\n", encoding="utf-8")
    failed = {(outcome.subject, outcome.task) for outcome in outcomes if outcome.status == "failed"}
    finished = next((outcome for outcome in outcomes if (outcome.subject, outcome.task) not in failed), None)
    if finished is not None:
        replace(study, overwrite=False).run(finished.subject, finished.task)


def _chosen(plan: list[Outcome], field: str, prefix: str, wanted: str | Iterable[str] | None) -> list[Outcome]:
    listed = [] if wanted is None else [wanted] if isinstance(wanted, str) else wanted
    labels = {str(label).removeprefix(prefix) for label in listed}
    if missing := labels - {getattr(outcome, field) for outcome in plan}:
        raise ValueError(f"There is no BOLD image for the {field} {', '.join(sorted(missing))}.")
    return [outcome for outcome in plan if not labels or getattr(outcome, field) in labels]


def _joined(items: str | Iterable[str] | None) -> str | None:
    return items if items is None or isinstance(items, str) else ",".join(map(str, items))


def bids(
    bids_dir: str | os.PathLike[str],
    output_dir: str | os.PathLike[str],
    level: str = "participant",
    *,
    participant_label: str | Iterable[str] | None = None,
    session_label: str | Iterable[str] | None = None,
    task: str | Iterable[str] | None = None,
    exclude: str | Iterable[str] | None = None,
    client: Any = None,
    mask: str | os.PathLike[str] | None = None,
    derivatives: str | os.PathLike[str] | None = None,
    echoes: str = "separate",
    space: str | None = None,
    covariates: str | Iterable[str] | None = None,
    factors: str | Iterable[str] | None = None,
    compare: str | Iterable[str] | Mapping[str, str] | None = None,
    within: str | None = None,
    test: str | None = None,
    cluster_z: float | None = None,
    smooth: float | None = None,
    permutations: int | None = None,
    dry_run: bool = False,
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
) -> list[Outcome]:
    """Fits every subject and task of a BIDS data set into a derivative, as `cvmp bids` does.

    level: "participant", and after that "group", which fits each task and contrast into output_dir/group.
        GroupResult opens those folders. The keywords from covariates to permutations are for that level, as in
        `cvmp.group`, and within may be "session".
    exclude: patterns for the names of runs to leave out, such as "sub-03_*run-2".
    client: a Dask `distributed.Client` to spread the work over, with one task for each subject and task.
        Its workers need this package and must see both folders at the same paths.
    derivatives: the folder in which to find each run's confounds and brain mask, in fMRIPrep's layout.
    space: with derivatives and template, take fMRIPrep's transforms to this space.
    echoes: "separate" for one fit for each echo, or "combine" for one for all.
    progress: called with each fit's stage and fraction, unless a client does the work.
    The other keywords are those of `cvmp.fit`.

    A fit that fails does not stop the others, and does not raise: look at each Outcome's status.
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
    if mask in ("auto", "head", "none"):
        options["mask"], mask = mask, None
    options.update(echoes=None if echoes == "separate" else echoes, level=level, space=space, covariates=covariates,
                   factors=factors, compare=compare, within=within, test=test, cluster_z=cluster_z, smooth=smooth,
                   permutations=permutations, exclude=_joined(exclude), session_label=_joined(session_label))
    timing = options.get("slice_timing")
    if isinstance(timing, (str, os.PathLike)) and timing not in ("auto", "off") and os.path.isfile(timing):
        options["slice_timing"] = os.path.abspath(timing)
    for name, path in dict(derivatives=derivatives, template=template, atlas=atlas).items():
        is_name = name == "template" and path is not None and not os.path.exists(path)
        options[name] = path if path is None or is_name else os.path.abspath(path)
    mask_path = None if mask is None else os.path.abspath(mask)
    study = _Study(os.path.abspath(bids_dir), os.path.abspath(output_dir), mask_path, overwrite, no_report, options)
    if level == "group":
        return study.run(_joined(participant_label), _joined(task), dry_run, progress)
    plan = _chosen(study.run(None, None, dry_run=True), "subject", "sub-", participant_label)
    plan = _chosen(plan, "task", "task-", task)
    pairs = list(dict.fromkeys((outcome.subject, outcome.task) for outcome in plan))
    if dry_run:
        return plan
    if client is not None:
        return _spread(client, study, plan, pairs)
    return [outcome for pair in pairs for outcome in study.run(*pair, progress=progress)]
