"""Keywords as the library's options, and long calls that Ctrl-C can stop."""
from __future__ import annotations

import os
import threading
from collections.abc import Iterable, Mapping
from typing import Any, Callable, TypeVar

from ._library import PROGRESS, Handle, call

T = TypeVar("T")
Progress = Callable[[str, float], object]

_REPEATED = ("contrast", "f_contrast", "modulator", "confound_columns", "covariates", "factors", "compare", "estimate",
             "error")


def _is_many(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str) and getattr(value, "ndim", 1) > 0


def _texts(name: str, value: Any) -> list[str]:
    """The value as the command line would give it, once for each repeat of the flag."""
    if isinstance(value, os.PathLike):
        return [os.fsdecode(value)]
    if isinstance(value, Mapping):
        return [f"{key}={','.join(item) if _is_many(item) else item}" for key, item in value.items()]
    if _is_many(value):
        texts = [str(item) for item in value]
        return texts if name in _REPEATED else [" ".join(texts)]
    if name in ("field_correction", "motion", "pin"):
        return [{"True": "on", "False": "off"}.get(str(value), str(value))]
    if name in ("bad_scans", "slice_timing", "warp", "anat"):
        return [{"True": "auto", "False": "off"}.get(str(value), str(value))]
    return [str(value)]


def run_with(options: Mapping[str, object], progress: Progress | None, work: Callable[[Handle], T]) -> T:
    """Does work with these options on another thread, since only a waiting main thread sees Ctrl-C for sure."""
    handle = Handle("options", "options_create")
    for name, value in options.items():
        for text in [] if value is None else _texts(name, value):
            call("options_set", handle, name, text)

    results: list[T] = []
    failures: list[BaseException] = []
    ended = threading.Event()

    def report(stage: bytes, fraction: float, user: object) -> int:
        try:
            if progress is not None and not failures:
                progress(stage.decode(), fraction)
        except BaseException as failure:
            failures.append(failure)
        return len(failures)

    def serve() -> None:
        try:
            results.append(work(handle))
        except BaseException as failure:
            failures.append(failure)
        finally:
            ended.set()

    handle.kept.append(PROGRESS(report))
    call("options_set_progress", handle, handle.kept[-1], None)
    thread = threading.Thread(target=serve, name="cvmp")
    try:
        thread.start()
        while not ended.wait(0.1):
            pass
    except BaseException as interruption:
        failures.append(interruption)
        if thread.is_alive():
            ended.wait()
        raise
    if failures:
        raise failures[0]
    return results.pop()
