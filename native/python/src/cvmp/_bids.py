"""cvmp.bids."""
from __future__ import annotations

import json
import os
import threading
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from ._library import OUTCOME, Handle, call, flags
from ._options import run_with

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

    def run(self, subject: str | None, task: str | None, dry_run: bool = False, **defaults: object) -> list[Outcome]:
        outcomes: list[Outcome] = []

        def collect(text: bytes, user: object) -> None:
            entry = json.loads(text)
            entry["warnings"] = tuple(entry["warnings"])
            outcomes.append(Outcome(**entry))

        def work(settings: Handle) -> None:
            mode = flags(self.overwrite, self.no_report, dry_run)
            call("bids", self.source, self.output, subject, task, self.mask, settings, mode, OUTCOME(collect), None)

        run_with({**defaults, **self.options}, None, work)
        return outcomes


def _run_on_worker(study: _Study, subject: str, task: str) -> list[Outcome]:
    from distributed import get_worker

    worker = get_worker()
    with _WORKER_TURNS.setdefault(worker.address, threading.Lock()):
        return study.run(subject, task, threads=getattr(worker, "state", worker).nthreads)


def _spread(client: Any, study: _Study, plan: list[Outcome], pairs: list[tuple[str, str]]) -> list[Outcome]:
    futures = [client.submit(_run_on_worker, study, *pair, pure=False) for pair in pairs]
    outcomes: list[Outcome] = []
    for pair, future in zip(pairs, futures):
        try:
            outcomes += future.result()
        except Exception as error:
            # Dask has given up on this one, as it does when a task has killed several workers.
            outcomes += [Outcome(*pair, planned.name, "failed", f"{type(error).__name__}: {error}", ())
                         for planned in plan if (planned.subject, planned.task) == pair]
    return outcomes


def _chosen(plan: list[Outcome], field: str, prefix: str, wanted: str | Iterable[str] | None) -> list[Outcome]:
    labels = {str(label).removeprefix(prefix) for label in ([wanted] if isinstance(wanted, str) else wanted or [])}
    if missing := labels - {getattr(outcome, field) for outcome in plan}:
        raise ValueError(f"There is no BOLD image for the {field} {', '.join(sorted(missing))}.")
    return [outcome for outcome in plan if not labels or getattr(outcome, field) in labels]


def bids(
    bids_dir: str | os.PathLike[str],
    output_dir: str | os.PathLike[str],
    *,
    participant_label: str | Iterable[str] | None = None,
    task: str | Iterable[str] | None = None,
    client: Any = None,
    mask: str | os.PathLike[str] | None = None,
    dry_run: bool = False,
    overwrite: bool = False,
    no_report: bool = False,
    **options: object,
) -> list[Outcome]:
    """Fits every subject and task of a BIDS data set into a derivative, as `cvmp bids` does.

    client: a Dask `distributed.Client` to spread the work over, with one task for each subject and task.
        Its workers need this package and must see both folders at the same paths.
    options: any other flag of `cvmp fit`, as for `cvmp.fit`.

    A fit that fails does not stop the others, and does not raise: look at each Outcome's status.
    """
    if mask in ("auto", "none"):
        options["mask"], mask = mask, None
    mask_path = None if mask is None else os.path.abspath(mask)
    study = _Study(os.path.abspath(bids_dir), os.path.abspath(output_dir), mask_path, overwrite, no_report, options)
    plan = _chosen(study.run(None, None, dry_run=True), "subject", "sub-", participant_label)
    plan = _chosen(plan, "task", "task-", task)
    pairs = list(dict.fromkeys((outcome.subject, outcome.task) for outcome in plan))
    if dry_run:
        return plan
    if client is not None:
        return _spread(client, study, plan, pairs)
    return [outcome for pair in pairs for outcome in study.run(*pair)]
