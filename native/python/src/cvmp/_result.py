"""What a fit returns."""
from __future__ import annotations

import csv
import ctypes
import io
import itertools
import json
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._library import FORTRAN_ORDER, Handle, call, flags

Map = NDArray[np.float32]


class FitWarning(UserWarning):
    """Something about the data or the fit looked wrong."""


@dataclass(frozen=True, eq=False, repr=False)
class PartMaps:
    """The posterior of one part of the signal. Each map is on the data's grid, and 0 outside the mask."""

    prob: Map
    """The posterior probability of activation."""
    effect: Map
    """The posterior mean of the slope, in signal units or radians."""
    variance: Map
    """The posterior variance of the slope."""
    mcse: Map
    """The Monte Carlo standard error of prob."""
    z: Map | None
    """Each voxel's own z score. None under method="paper"."""
    active: NDArray[np.bool_]
    """Where prob is above the threshold."""
    threshold: float
    estimate: Map | None = None
    """Each voxel's own estimate with no prior, for a group model. None for an F contrast and under method="paper"."""
    error: Map | None = None
    """The standard error of estimate."""


@dataclass(frozen=True, eq=False, repr=False)
class ContrastMaps:
    """The maps of one contrast. A part that the model does not have is None."""

    name: str
    label: str
    """Its name in file names."""
    magnitude: PartMaps | None
    phase: PartMaps | None
    complex: PartMaps | None
    dseg: NDArray[np.uint8]
    """0 nothing, 1 magnitude (or complex), 2 phase, 3 both."""
    confirmed: NDArray[np.uint8] | None = None
    """dseg with only the clusters that the sham designs confirm: the map to publish. None with shams=0."""
    clusters: list[dict[str, Any]] = field(default_factory=list)
    """Its rows of clusters.tsv, the largest first. p_fwe is each cluster's family-wise p."""


@dataclass(frozen=True, eq=False, repr=False)
class RunMaps:
    """One run's baseline and noise, in signal units and in radians."""

    baseline: Map
    noise: Map
    baseline_phase: Map | None
    phase_noise: Map | None


def _cluster_rows(table: str) -> Iterator[dict[str, Any]]:
    """The rows of clusters.tsv, with numbers as numbers and n/a as None."""
    def value(column: str, cell: str) -> Any:
        if column in ("contrast", "kind", "sign"):
            return cell
        if column == "confirmed_kind":
            return None if cell == "n/a" else cell
        if column in ("size", "peak_i", "peak_j", "peak_k"):
            return int(cell)
        return None if cell == "n/a" else float(cell)

    for row in csv.DictReader(io.StringIO(table), delimiter="\t"):
        yield {column: value(column, cell) for column, cell in row.items()}


def _summary(maps: ContrastMaps) -> str:
    active = f"{np.count_nonzero(maps.dseg)} active"
    if maps.confirmed is None:
        return active
    return f"{np.count_nonzero(maps.confirmed) or 'nothing'} confirmed of {active}"


class Result(Mapping[str, ContrastMaps]):
    """A fit: a mapping from each contrast's name to its maps. `cvmp.fit` makes it."""

    def __init__(self, handle: Handle, shape: tuple[int, ...] | None) -> None:
        self._handle: Handle | None = handle
        text = ctypes.c_char_p()
        call("result_text", handle, "json", 0, ctypes.byref(text))
        self.info: dict[str, Any] = json.loads(text.value or b"")
        """What fit.json holds: settings, inputs, checks, convergence and times."""
        self._shape = shape or tuple(self.info["grid"])
        self.notes: list[str] = self.info["notes"]
        self.warnings: list[str] = self.info["warnings"]
        self.affine: NDArray[np.float64] = np.array(self.info["affine"], float)
        self.mask: NDArray[np.bool_] = self._map("result_map", None, None, "mask") > 0
        self.runs = [self._run(index) for index in range(len(self.info["runs"]))]
        call("result_text", handle, "clusters", 0, ctypes.byref(text))
        rows = _cluster_rows((text.value or b"").decode())
        self._contrasts = {
            entry["name"]: self._contrast(entry, list(itertools.islice(rows, entry["clusters"])))
            for entry in self.info["contrasts"]}

    def __getitem__(self, name: str) -> ContrastMaps:
        """The contrast with this name or label."""
        return {**{maps.label: maps for maps in self._contrasts.values()}, **self._contrasts}[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._contrasts)

    def __len__(self) -> int:
        return len(self._contrasts)

    def __repr__(self) -> str:
        counts = ", ".join(f"{name}: {_summary(maps)}" for name, maps in self.items())
        return f"<cvmp.Result of {self.info['voxels']} voxels; {counts}>"

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_handle": None}

    def image(self, values: ArrayLike) -> Any:
        """A map of this fit as a nibabel image with the data's affine."""
        import nibabel

        array = np.asarray(values).reshape(self.info["grid"])
        return nibabel.Nifti1Image(array.astype(np.uint8) if array.dtype == bool else array, self.affine)

    def save(self, folder: str | os.PathLike[str], *, overwrite: bool = False, no_report: bool = False) -> None:
        """Writes the folder that `cvmp fit` writes, whole or not at all."""
        if self._handle is None:
            raise RuntimeError("A pickled or copied result has its maps, but only the original can be saved.")
        call("result_save", self._handle, folder, flags(overwrite, no_report))

    def _map(self, function: str, *names: object) -> Map:
        values = np.empty(self._shape, np.float32, order="F")
        call(function, self._handle, *names, values.ctypes.data, values.size, FORTRAN_ORDER)
        return values

    def _run(self, index: int) -> RunMaps:
        def stat(part: str, name: str) -> Map:
            return self._map("result_run_map", index, part, name)

        has_phase = self.info["settings"]["model"] != "mo"
        return RunMaps(stat("mag", "baseline"), stat("mag", "noise"), stat("phase", "baseline") if has_phase else None,
                       stat("phase", "noise") if has_phase and self._is_collapsed() else None)

    def _is_collapsed(self) -> bool:
        return bool(self.info["settings"]["method"] == "collapsed")

    def _contrast(self, entry: dict[str, Any], clusters: list[dict[str, Any]]) -> ContrastMaps:
        has_estimates = self._is_collapsed() and entry["test"] == "t"

        def part(name: str) -> PartMaps | None:
            def stat(stat_name: str) -> Map:
                return self._map("result_map", entry["name"], name, stat_name)

            return None if name not in entry["parts"] else PartMaps(
                stat("prob"), stat("effect"), stat("variance"), stat("mcse"),
                stat("z") if self._is_collapsed() else None, stat("active") > 0, entry["parts"][name]["threshold"],
                stat("estimate") if has_estimates else None, stat("error") if has_estimates else None)

        def kinds(stat_name: str) -> NDArray[np.uint8]:
            return self._map("result_map", entry["name"], None, stat_name).astype(np.uint8)

        return ContrastMaps(
            entry["name"], entry["label"], part("mag"), part("phase"), part("complex"), kinds("dseg"),
            None if entry["confirmed_voxels"] is None else kinds("confirmed"), clusters)
