"""Hands one run's arrays, nibabel images, tables and paths to the library."""
from __future__ import annotations

import ctypes
import math
import os
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._library import Handle, call

_TYPES = {"f4": 1, "f8": 2, "c8": 3, "c16": 4, "u1": 5, "b1": 5, "i2": 6, "u2": 7, "i4": 8}
_PER_SECOND = {"sec": 1, "unknown": 1, "msec": 1e3, "usec": 1e6}


def is_path(value: object) -> bool:
    return isinstance(value, (str, os.PathLike))


def as_list(value: Any) -> Any:
    """A Series or an array of paths, images or arrays as a list. Anything else stays as it is."""
    is_listing = getattr(value, "ndim", 0) == 1 and hasattr(value, "tolist") and len(value) > 0 and all(
        is_path(item) or hasattr(item, "dataobj") or getattr(item, "ndim", 0) > 0 for item in value)
    return value.tolist() if is_listing else value


def _numbers(value: Any, name: str, dtype: Any = None) -> NDArray[Any]:
    """The value as an array of numbers in the machine's byte order, copied only if it must be."""
    try:
        array = np.where(value.mask, np.nan, value) if isinstance(value, np.ma.MaskedArray) else np.asarray(value)
        if array.dtype.kind == "c" and dtype is not None or array.dtype.kind not in "biufcO":
            raise TypeError(f"it holds {array.dtype}")
        if dtype is None and array.dtype.isnative and array.dtype.str[1:] in _TYPES:
            return array
        return np.require(array, dtype or ("c16" if array.dtype.kind == "c" else "f8"), "C")
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be an array of numbers, a nibabel image or a path: {error}") from error


def _column(value: object, name: str) -> NDArray[np.float64]:
    array = _numbers(value, name, "f8")
    if array.size == 0 or array.size != max(array.shape, default=0):
        raise ValueError(f"{name} must be one column of numbers, and its shape is {array.shape}.")
    return array.ravel()


def _names(table: Any) -> list[Any]:
    """A table's columns, without the row numbers of one that pandas saved and read again."""
    return [name for name in table.keys() if not str(name).startswith("Unnamed: 0")]


def _numbered_confounds(matrix: object) -> dict[str, Any]:
    columns = np.atleast_2d(_numbers(matrix, "confounds", "f8").T)
    return {f"confound_{index + 1}": values for index, values in enumerate(columns)}


def _cache(image: Any) -> NDArray[Any] | None:
    """The values that nibabel keeps after get_fdata(), and which its caller may since have changed."""
    kept = (getattr(image, name, None) for name in ("_fdata_cache", "_data_cache"))
    return next((values for values in kept if values is not None), None)


def _has_changed_cache(image: Any) -> bool:
    cache = _cache(image)
    if cache is None or cache is image.dataobj:
        return False
    if _lost_imaginary_part(image, cache):
        return not np.array_equal(cache, np.asanyarray(image.dataobj).real.astype(cache.dtype), equal_nan=True)
    return not np.array_equal(cache, np.asanyarray(image.dataobj, dtype=cache.dtype), equal_nan=True)


def _lost_imaginary_part(image: Any, cache: NDArray[Any]) -> bool:
    return bool(image.dataobj.dtype.kind == "c" and cache.dtype.kind != "c")


def _unchanged_file(image: Any) -> str | None:
    """The file of a nibabel image whose header and data are the loaded ones. The engine streams it faster."""
    path = image.get_filename()
    is_array = isinstance(image.dataobj, np.ndarray)
    if is_array or not path or not path.lower().endswith((".nii", ".nii.gz")) or not os.path.exists(path):
        return None
    stored = type(image).from_filename(path)
    is_same = getattr(image.dataobj, "file_like", None) == path and stored.header == image.header
    return str(path) if is_same and np.array_equal(stored.affine, image.affine) else None


def _event_columns(events: Any) -> dict[str, list[Any]]:
    """A table's columns as they are, or {condition: [(onset, duration)]} as the columns of a table."""
    columns = {str(name): list(events[name]) for name in events.keys()}
    if not isinstance(events, Mapping) or not all(np.ndim(row) == 1 for rows in columns.values() for row in rows):
        return columns
    rows = [(condition, *row, 1) for condition, rows in columns.items() for row in rows]
    names = ("trial_type", "onset", "duration", "modulation")
    return {name: [row[index] for row in rows] for index, name in enumerate(names)}


def _cell(value: object) -> bytes | None:
    """None stands for each of the ways in which Python, NumPy and pandas mark a gap."""
    text = str(value).strip()
    return None if text in ("nan", "None", "<NA>") else text.encode()


class RunBuilder:
    """One cvmp_run while it is filled in."""

    def __init__(self) -> None:
        self.handle = Handle("run", "run_create")
        self.shape: tuple[int, ...] | None = None
        self.warnings: list[str] = []

    def set_image(self, name: str, value: Any, affine: object) -> None:
        if hasattr(value, "dataobj"):
            value, affine = self._open(name, value)
        if is_path(value):
            call("run_set_file", self.handle, name, value)
            return
        array = _numbers(value, name)
        if name == "mask":
            array = array.reshape(array.shape[:3] + (1,)) if array.shape[3:] in ((), (1,)) else array
        elif self.shape is None:
            self.shape = array.shape[:-1]
        if not 2 <= array.ndim <= 4:
            raise ValueError(f"{name} must have the shape (x, y[, z], time), and its shape is {array.shape}.")
        array = np.expand_dims(array, tuple(range(array.ndim - 1, 3)))
        self.handle.kept.append(array)
        shape, strides = (ctypes.c_int64 * 4)(*array.shape), (ctypes.c_int64 * 4)(*array.strides)
        call("run_set_array", self.handle, name, array.ctypes.data, _TYPES[array.dtype.str[1:]], shape, strides)
        if affine is not None:
            matrix = _numbers(affine, "affine", "f8")
            if matrix.shape != (4, 4):
                raise ValueError(f"affine must be 4x4, and its shape is {matrix.shape}.")
            call("run_set_affine", self.handle, name, matrix.ctypes.data)

    def set_table(self, name: str, value: Any) -> None:
        value = as_list(value)
        is_files = name == "events" and isinstance(value, (list, tuple)) and all(map(is_path, value))
        if is_files or is_path(value):
            for path in value if is_files else [value]:
                call("run_set_file", self.handle, name, path)
        elif name == "events":
            self._add_events(value)
        elif name == "confounds":
            self._add_columns("confound", value if hasattr(value, "keys") else _numbered_confounds(value))
        elif name == "regressor" and hasattr(value, "keys") and getattr(value, "ndim", 2) == 2:
            self._set_regressors(value)
        else:
            column = _column(value, name)
            call("run_set_regressor", self.handle, name, column.ctypes.data, column.size)

    def _open(self, name: str, image: Any) -> tuple[object, object]:
        is_changed = _has_changed_cache(image)
        path = None if is_changed else _unchanged_file(image)
        if path is not None:
            return path, None
        if name != "mask":
            if len(image.shape) != 4:
                raise ValueError(f"{name} is an image of shape {image.shape}, and a fit needs a 4-D time series.")
            self._set_timing(image)
        cache = _cache(image)
        if cache is None or not is_changed:
            return np.asanyarray(image.dataobj), image.affine
        if _lost_imaginary_part(image, cache):
            raise ValueError(f"{name} is a complex image whose get_fdata() was changed, and that holds only the real "
                             "part. Give the changed complex array, or call uncache() on the image.")
        return cache, image.affine

    def _set_timing(self, image: Any) -> None:
        """Takes the timing of an image in memory from its header."""
        header = image.header
        unit = header.get_xyzt_units()[1] if hasattr(header, "get_xyzt_units") else "sec"
        per_second = _PER_SECOND.get(unit, math.inf)
        seconds = float(str(header.get_zooms()[3])) / per_second
        start = float(str(header["toffset"])) / per_second if hasattr(header, "get_xyzt_units") else 0.0
        # Without a unit, 1 is nibabel's placeholder and not a measured time.
        if seconds > 0 and (unit, seconds) != ("unknown", 1):
            call("run_set_timing", self.handle, seconds, start)
        sidecar = re.sub(r"\.\w+(\.gz)?$", ".json", image.get_filename() or "")
        if not isinstance(image.dataobj, np.ndarray) and os.path.isfile(sidecar):
            self.warnings.append(f"{sidecar} is not read, because the image is taken from memory and not from its "
                                 "file. Its timing is the header's, unless tr is given.")

    def _add_events(self, events: Any) -> None:
        try:
            columns = _event_columns(events)
        except (AttributeError, IndexError, TypeError, ValueError) as error:
            raise ValueError("events must be a path, a table with the columns onset and duration, "
                             f"or a dict of each condition's (onset, duration) pairs: {error}") from error
        for name, values in columns.items():
            cells = (ctypes.c_char_p * len(values))(*map(_cell, values))
            call("run_add_event_column", self.handle, name, cells, len(values))

    def _set_regressors(self, table: Any) -> None:
        """As in a file, a single column is the regressor "task" whatever its name, and several are conditions."""
        names = _names(table)
        if len(names) == 1:
            self.set_table("regressor", _column(table[names[0]], "regressor"))
        else:
            self._add_columns("regressor", table)

    def _add_columns(self, kind: str, table: Any) -> None:
        for name in _names(table):
            column = _column(table[name], f"{kind} {name!r}")
            call(f"run_add_{kind}", self.handle, str(name), column.ctypes.data, column.size)
