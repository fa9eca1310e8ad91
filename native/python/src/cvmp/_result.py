"""What a fit returns."""
from __future__ import annotations

import ctypes
import itertools
import json
import os
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._folder import Folder
from ._library import FORTRAN_ORDER, Handle, call, flags
from ._maps import ContrastMaps, Map, PartMaps, RunMaps, Space, summary
from ._tables import Row, read_frame, read_rows, summary_html

# Pickles of earlier releases look for the classes of maps here.
__all__ = ["ContrastMaps", "FitWarning", "PartMaps", "Result", "RunMaps"]


class FitWarning(UserWarning):
    """Something about the data or the fit looked wrong."""


class Result(Mapping[str, ContrastMaps]):
    """A fit: a mapping from each contrast's name to its maps. `cvmp.fit` makes it."""

    def __init__(self, handle: Handle, shape: tuple[int, ...] | None) -> None:
        self._handle: Handle | None = handle
        self.info: dict[str, Any] = json.loads(self._text("json"))
        """What fit.json holds: settings, inputs, checks, convergence and times."""
        self._folder = Folder(handle)
        self._shape = shape or tuple(self.info["grid"])
        self.notes: list[str] = self.info["notes"]
        self.warnings: list[str] = self.info["warnings"]
        self.affine: NDArray[np.float64] = np.array(self.info["affine"], float)
        self.mask: NDArray[np.bool_] = self._map("result_map", None, None, "mask") > 0
        self.runs = [self._run(index) for index in range(len(self.info["runs"]))]
        self.methods: str = self._text("methods")
        """A paragraph for a paper's methods section."""
        self._tables = {name: self._text(name) for name in ("confirmed", "design", "motion")}
        rows = iter(read_rows(self._text("clusters")))
        header, *lines = self._tables["confirmed"].splitlines(keepends=True)
        peaks = iter(lines)
        self._contrasts = {
            entry["name"]: self._contrast(
                entry, list(itertools.islice(rows, entry["clusters"])),
                header + "".join(itertools.islice(peaks, entry["confirmed_peaks"] or 0)))
            for entry in self.info["contrasts"]}

    def __getitem__(self, name: str) -> ContrastMaps:
        """The contrast with this name or label."""
        return {**{maps.label: maps for maps in self._contrasts.values()}, **self._contrasts}[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._contrasts)

    def __len__(self) -> int:
        return len(self._contrasts)

    def __repr__(self) -> str:
        counts = ", ".join(f"{name}: {summary(maps)}" for name, maps in self.items())
        return f"<cvmp.Result of {self.info['voxels']} voxels; {counts}>"

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_handle": None}

    def _repr_html_(self) -> str:
        picture = "" if self._handle is None else self._text("overview")
        return summary_html(self.info["verdict"], picture, read_rows(self._tables["confirmed"]))

    @property
    def table(self) -> Any:
        """confirmed.tsv as a DataFrame: a row for each confirmed region's peak and sub-peaks."""
        return read_frame(self._tables["confirmed"])

    @property
    def design(self) -> Any:
        """design.tsv as a DataFrame. With several runs it has a column run, and 0 where a run lacks a column."""
        return read_frame(self._tables["design"], texts=()).fillna(0)

    @property
    def motion(self) -> Any:
        """motion.tsv as a DataFrame, or None if motion was not estimated."""
        is_known = any(run["motion"] for run in self.info["runs"])
        return read_frame(self._tables["motion"]) if is_known else None

    @property
    def responses(self) -> Any:
        """responses.tsv as a DataFrame: the response's shape in each confirmed region, and each of the atlas's."""
        return self._folder.open("responses.tsv", "It takes events.")

    @property
    def regions(self) -> Any:
        """regions.tsv as a DataFrame: the mean change in each region of the atlas."""
        return self._folder.open("regions.tsv", "Fit it with atlas=.")

    @property
    def files(self) -> list[str]:
        """The names of the files that `save` writes beside fit.json."""
        return list(self._folder.names)

    def open(self, name: str) -> Any:
        """One of `files`, without saving: a nibabel image, a DataFrame, or else bytes."""
        return self._folder.open(name)

    def estimates(self, part: str = "mag") -> tuple[Any, Any]:
        """What save_estimates asked for: a 4-D nibabel image in percent or radians, and a DataFrame of its volumes."""
        kind = "runs" if "runs.tsv" in self._folder.names else "trials"
        table = self._folder.open(f"{kind}.tsv", 'Fit it with save_estimates="trials" or "runs".')
        return self._folder.open(f"desc-{kind}_part-{part}_stat-estimate_statmap.nii.gz"), table

    def image(self, values: ArrayLike) -> Any:
        """An array on this fit's grid as a nibabel image with the data's affine."""
        return Space(tuple(self.info["grid"]), self.affine).image(values)

    def save(self, folder: str | os.PathLike[str], *, overwrite: bool = False, no_report: bool = False) -> None:
        """Writes the folder that `cvmp fit` writes, whole or not at all."""
        if self._handle is None:
            raise RuntimeError("A pickled or copied result has its maps, but only the original can be saved.")
        call("result_save", self._handle, folder, flags(overwrite, no_report))

    def _space(self, prefix: str) -> Space:
        template = (self.info["registration"] or {}).get("space")
        return Space(tuple(self.info["grid"]), self.affine, self._folder, prefix, template)

    def _text(self, name: str) -> str:
        text = ctypes.c_char_p()
        call("result_text", self._handle, name, 0, ctypes.byref(text))
        return (text.value or b"").decode()

    def _map(self, function: str, *names: object) -> Map:
        values = np.empty(self._shape, np.float32, order="F")
        call(function, self._handle, *names, values.ctypes.data, values.size, FORTRAN_ORDER)
        return values

    def _run(self, index: int) -> RunMaps:
        def stat(part: str, name: str) -> Map:
            return self._map("result_run_map", index, part, name)

        has_phase = self.info["settings"]["model"] != "mo"
        return RunMaps(stat("mag", "baseline"), stat("mag", "noise"), stat("phase", "baseline") if has_phase else None,
                       stat("phase", "noise") if has_phase and self._is_collapsed() else None,
                       self._space(f"run-{index + 1}_" if len(self.info["runs"]) > 1 else ""))

    def _is_collapsed(self) -> bool:
        return bool(self.info["settings"]["method"] == "collapsed")

    def _contrast(self, entry: dict[str, Any], clusters: list[Row], table: str) -> ContrastMaps:
        def whole(name: str, dtype: Any = np.uint8) -> Any:
            return self._map("result_map", entry["name"], None, name).astype(dtype, copy=False)

        is_tested = entry["confirmed_voxels"] is not None
        has_sources = "phase" in entry["parts"] and self._is_collapsed() and entry["test"] == "t"
        return ContrastMaps(
            entry["name"], entry["label"], self._part(entry, "mag"), self._part(entry, "phase"),
            self._part(entry, "complex"), whole("dseg"), whole("confirmed") if is_tested else None, clusters,
            regions=whole("clusters", np.int32) if is_tested else None,
            vein=whole("vein", np.float32) if "phase" in entry["parts"] else None,
            source=whole("source", np.float32) if has_sources else None,
            tissue_percent=whole("tissue-percent", np.float32) if has_sources else None,
            _table=table, _space=self._space(f"contrast-{entry['label']}_"))

    def _part(self, entry: dict[str, Any], part: str) -> PartMaps | None:
        def stat(name: str) -> Map:
            return self._map("result_map", entry["name"], part, name)

        if part not in entry["parts"]:
            return None
        has_z = self._is_collapsed()
        has_estimates = has_z and entry["test"] == "t"
        return PartMaps(
            stat("prob"), stat("effect"), stat("variance"), stat("mcse"), stat("z") if has_z else None,
            stat("active") > 0, entry["parts"][part]["threshold"],
            estimate=stat("estimate") if has_estimates else None,
            error=stat("error") if has_estimates else None,
            percent=stat("percent") if has_estimates and part == "mag" else None,
            confirmed_z=stat("confirmed-z") if entry["confirmed_voxels"] is not None else None,
            _space=self._space(f"contrast-{entry['label']}_part-{part}_"))
