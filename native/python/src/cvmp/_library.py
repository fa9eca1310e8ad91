"""libcvmp through ctypes: its signatures, its handles, and its errors as exceptions."""
from __future__ import annotations

import ctypes
import functools
import os
import sys
import weakref
from ctypes import c_char_p, c_double, c_int, c_size_t, c_uint, c_void_p
from pathlib import Path
from typing import Any

from ._version import __version__

PROGRESS = ctypes.CFUNCTYPE(c_int, c_char_p, c_double, c_void_p)
RECEIVE = ctypes.CFUNCTYPE(None, c_void_p, c_size_t, c_void_p)
OUTCOME = ctypes.CFUNCTYPE(None, c_char_p, c_void_p)
FORTRAN_ORDER = 1

_SIGNATURES: dict[str, list[Any]] = {
    "options_create": [c_void_p],
    "options_set": [c_void_p, c_char_p, c_char_p],
    "options_set_progress": [c_void_p, PROGRESS, c_void_p],
    "run_create": [c_void_p],
    "run_set_file": [c_void_p, c_char_p, c_char_p],
    "run_set_array": [c_void_p, c_char_p, c_void_p, c_int, c_void_p, c_void_p],
    "run_set_affine": [c_void_p, c_char_p, c_void_p],
    "run_set_timing": [c_void_p, c_double, c_double],
    "run_set_regressor": [c_void_p, c_char_p, c_void_p, c_size_t],
    "run_add_regressor": [c_void_p, c_char_p, c_void_p, c_size_t],
    "run_add_event_column": [c_void_p, c_char_p, c_void_p, c_size_t],
    "run_add_confound": [c_void_p, c_char_p, c_void_p, c_size_t],
    "fit": [c_void_p, c_size_t, c_void_p, c_void_p],
    "result_text": [c_void_p, c_char_p, c_size_t, c_void_p],
    "result_map": [c_void_p, c_char_p, c_char_p, c_char_p, c_void_p, c_size_t, c_int],
    "result_run_map": [c_void_p, c_size_t, c_char_p, c_char_p, c_void_p, c_size_t, c_int],
    "result_file": [c_void_p, c_char_p, RECEIVE, c_void_p],
    "result_save": [c_void_p, c_char_p, c_uint],
    "check_output": [c_char_p, c_uint],
    "bids": [c_char_p, c_char_p, c_char_p, c_char_p, c_char_p, c_void_p, c_uint, OUTCOME, c_void_p],
    "group": [c_char_p, c_char_p, c_void_p, c_uint],
    "options_destroy": [c_void_p],
    "run_destroy": [c_void_p],
    "result_destroy": [c_void_p],
}
_ERRORS: dict[int, type[Exception]] = {1: ValueError, 2: ValueError, 3: ValueError, 4: OSError, 5: MemoryError}


def engine_folder() -> Path:
    """The engine that the wheel carries or, in a checkout, the one that `make dist` left or CVMP_DIST names."""
    here = Path(__file__).resolve().parent
    built = [Path(os.environ.get("CVMP_DIST", root / "artifacts" / "dist")) for root in here.parents[3:4]]
    for folder in (here / "_engine", *built):
        if folder.is_dir():
            return folder
    raise RuntimeError(f"{here}: cvmp's engine is missing. Install the wheel, or run 'make dist' in the checkout.")


@functools.cache
def _load() -> ctypes.CDLL:
    path = engine_folder() / "lib" / ("libcvmp.1.dylib" if sys.platform == "darwin" else "libcvmp.so.1")
    library = ctypes.CDLL(str(path))
    library.cvmp_version.restype = library.cvmp_last_error.restype = c_char_p
    version = library.cvmp_version().decode()
    if version != __version__:
        raise RuntimeError(f"{path} is version {version}, but the cvmp package is {__version__}. Reinstall it.")
    for name, parameters in _SIGNATURES.items():
        getattr(library, f"cvmp_{name}").argtypes = parameters
    return library


def _encode(value: object) -> object:
    if isinstance(value, os.PathLike):
        value = os.fsdecode(value)
    if isinstance(value, str) and "\0" in value:
        raise ValueError(f"{value!r} holds a null character.")
    return value.encode() if isinstance(value, str) else value


def call(name: str, *arguments: object) -> None:
    library = _load()
    status = getattr(library, f"cvmp_{name}")(*map(_encode, arguments))
    if status != 0:
        raise _ERRORS.get(status, RuntimeError)(library.cvmp_last_error().decode())


def flags(overwrite: bool, no_report: bool, dry_run: bool = False) -> int:
    return bool(overwrite) | bool(no_report) << 1 | bool(dry_run) << 2


class Handle:
    """Owns one of the library's handles, and the Python objects that it points into."""

    def __init__(self, kind: str, maker: str, *arguments: object) -> None:
        self._as_parameter_ = c_void_p()
        self.kept: list[object] = []
        call(maker, *arguments, ctypes.byref(self._as_parameter_))
        weakref.finalize(self, getattr(_load(), f"cvmp_{kind}_destroy"), self._as_parameter_)
