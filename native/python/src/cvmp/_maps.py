"""The maps of a fit: those of a part, of a contrast and of a run."""
from __future__ import annotations

import html
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._folder import Folder
from ._tables import Row, as_html, read_frame, read_rows

Map = NDArray[np.float32]

# How the files of maps end, where that is not stat-NAME_statmap.
_ENDINGS = {
    "confirmed_z": "desc-confirmed_stat-z_statmap", "dseg": "dseg", "confirmed": "desc-confirmed_dseg",
    "regions": "desc-clusters_dseg", "vein": "desc-vein_probseg", "source": "part-phase_stat-source_statmap",
    "tissue_percent": "part-mag_desc-tissue_stat-percent_statmap", "baseline": "part-mag_stat-baseline_statmap",
    "noise": "part-mag_stat-noise_statmap", "baseline_phase": "part-phase_stat-baseline_statmap",
    "phase_noise": "part-phase_stat-noise_statmap"}


@dataclass(frozen=True)
class Space:
    """Where a fit's maps lie."""

    grid: tuple[int, ...]
    affine: NDArray[np.float64]
    folder: Folder | None = None
    prefix: str = ""
    """What the names of these maps' files start with."""
    template: str | None = None
    """The name of the template's space."""

    def moved(self, name: str, space: str) -> Any:
        space = self.template or space if space == "template" else space
        ending = _ENDINGS.get(name, f"stat-{name}_statmap")
        if self.folder is None:
            raise ValueError("This result is from a release that kept no maps in other spaces.")
        return self.folder.open(f"space-{space}_{self.prefix}{ending}.nii.gz", "Fit it with template= or anat=.")

    def image(self, values: ArrayLike) -> Any:
        import nibabel

        array = np.asarray(values).reshape(self.grid)
        return nibabel.Nifti1Image(array.astype(np.uint8) if array.dtype == bool else array, self.affine)


class _Maps:
    """What lets a holder of maps name them, and give them as images."""

    _space: Space | None

    def __repr__(self) -> str:
        return f"<cvmp.{type(self).__name__}: {', '.join(self._names())}>"

    def _names(self) -> list[str]:
        return [name for name, value in vars(self).items() if isinstance(value, np.ndarray)]

    def _image(self, name: str, space: str | None) -> Any:
        if name not in self._names() or self._space is None:
            raise ValueError(f"There is no map {name!r} here. There are {', '.join(self._names())}.")
        return self._space.image(getattr(self, name)) if space is None else self._space.moved(name, space)


@dataclass(frozen=True, eq=False, repr=False)
class PartMaps(_Maps):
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
    percent: Map | None = None
    """estimate as a percentage of the baseline. Only the magnitude has it."""
    confirmed_z: Map | None = None
    """z where this part is confirmed, and else 0. None with shams=0."""
    _space: Space | None = None

    def image(self, name: str = "confirmed_z", space: str | None = None) -> Any:
        """One of these maps as a nibabel image: in the run's own space, or in "template" or "T1w"."""
        return self._image(name, space)


@dataclass(frozen=True, eq=False, repr=False)
class ContrastMaps(_Maps):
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
    """dseg with only the clusters that the sham designs confirm. None with shams=0."""
    clusters: list[Row] = field(default_factory=list)
    """Its rows of clusters.tsv, the largest first. p_fwe is each cluster's family-wise p."""
    regions: NDArray[np.int32] | None = None
    """Each confirmed voxel's number in the column cluster of table. None with shams=0."""
    vein: Map | None = None
    """How likely each voxel is to hold a responding vein. None without a phase."""
    _table: str = ""
    _space: Space | None = None
    source: Map | None = None
    """The change of susceptibility, in radians, whose dipole field is phase.estimate. None where that is."""
    tissue_percent: Map | None = None
    """magnitude.percent, with 0 where there is a source."""

    @property
    def table(self) -> Any:
        """Its rows of confirmed.tsv, as a DataFrame."""
        return read_frame(self._table)

    def image(self, name: str = "confirmed", space: str | None = None) -> Any:
        """One of these maps as a nibabel image: in the run's own space, or in "template" or "T1w"."""
        return self._image(name, space)

    def __repr__(self) -> str:
        return f"<cvmp.ContrastMaps {self.name}: {summary(self)}>"

    def _repr_html_(self) -> str:
        return f"<div><b>{html.escape(self.name)}</b>: {summary(self)}{as_html(read_rows(self._table))}</div>"


@dataclass(frozen=True, eq=False, repr=False)
class RunMaps(_Maps):
    """One run's baseline and noise, in signal units and in radians."""

    baseline: Map
    noise: Map
    baseline_phase: Map | None
    phase_noise: Map | None
    _space: Space | None = None

    def image(self, name: str = "baseline", space: str | None = None) -> Any:
        """One of these maps as a nibabel image: in the run's own space, or in "template" or "T1w"."""
        return self._image(name, space)


def summary(maps: ContrastMaps) -> str:
    active = f"{np.count_nonzero(maps.dseg)} active"
    if maps.confirmed is None:
        return active
    return f"{np.count_nonzero(maps.confirmed) or 'nothing'} confirmed of {active}"
