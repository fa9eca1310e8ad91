"""cvmp.group, and the folder that a group model leaves."""
from __future__ import annotations

import base64
import json
import os
import re
import statistics
import tempfile
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ._inputs import is_path
from ._library import call, flags
from ._options import Progress, run_with
from ._result import FitWarning, Result
from ._tables import read_frame, read_rows, summary_html

_MAPS = {"z": "stat-z", "estimate": "stat-estimate", "error": "stat-error", "logp": "desc-fwe_stat-logp",
         "confirmed_z": "desc-confirmed_stat-z", "logq": "desc-fdr_stat-logp", "tfce": "stat-tfce"}
_WHOLE_MAPS = {"confirmed": "desc-confirmed_dseg", "regions": "desc-clusters_dseg"}


class GroupResult:
    """The folder of a group model, from `cvmp.group` or from the level "group" of a study."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder).resolve()
        self.info: dict[str, Any] = json.loads(self._text("fit.json"))
        """What fit.json holds."""
        if self.info.get("level") != "group":
            raise ValueError(f"{folder}: it is not the folder of a group model.")
        self.contrasts: list[str] = [entry["name"] for entry in self.info["contrasts"]]
        self.warnings: list[str] = self.info["warnings"]
        self.methods: str = self.info["methods"]
        """A paragraph for a paper's methods section."""
        self._scratch: object = None

    @property
    def table(self) -> Any:
        """confirmed.tsv as a DataFrame: a row for each confirmed region's peak and sub-peaks."""
        return read_frame(self._text("confirmed.tsv"))

    @property
    def subjects(self) -> Any:
        """subjects.tsv as a DataFrame: how each subject stands among the others."""
        return read_frame(self._text("subjects.tsv"))

    @property
    def regions_by_subject(self) -> Any:
        """regions_by_subject.tsv as a DataFrame: each subject's mean in each region of the atlas."""
        if "regions_by_subject.tsv" not in self.info["files"]:
            raise ValueError(f"{self.folder}: the group has no regions_by_subject.tsv. Fit it with an atlas.")
        return read_frame(self._text("regions_by_subject.tsv"))

    def image(self, name: str = "confirmed_z", contrast: str = "mean", part: str | None = None) -> Any:
        """A map as a nibabel image: confirmed_z, z, estimate, error, logp, confirmed or regions.

        An F test has no estimate or error. fdr adds logq, and the test "tfce" adds tfce.
        part is "mag" or "phase", and by default the first that the group has.
        """
        import nibabel

        entry = next((entry for entry in self.info["contrasts"] if contrast in (entry["name"], entry["label"])), None)
        if entry is None or name not in {**_MAPS, **_WHOLE_MAPS} or part not in (None, *entry["parts"]):
            raise ValueError(f"There is no map {name!r} of {contrast!r} and the part {part!r}. The contrasts are "
                             f"{', '.join(self.contrasts)}, and the maps {', '.join([*_MAPS, *_WHOLE_MAPS])}.")
        ending = _WHOLE_MAPS.get(name) or f"part-{part or entry['parts'][0]}_{_MAPS[name]}_statmap"
        file = f"contrast-{entry['label']}_{ending}.nii.gz"
        if file not in self.info["files"]:
            raise ValueError(f"The test of {contrast!r} has no map {name!r}.")
        stored = nibabel.load(self.folder / file)
        return type(stored)(np.asarray(stored.dataobj), stored.affine, stored.header)

    def __repr__(self) -> str:
        findings = "; ".join(self.info["verdict"]["findings"])
        return f"<cvmp.GroupResult of {len(self.info['subjects'])} subjects; {findings}>"

    def _repr_html_(self) -> str:
        figure = self.folder / "overview.png"
        picture = base64.b64encode(figure.read_bytes()).decode() if figure.exists() else ""
        return summary_html(self.info["verdict"], picture, read_rows(self._text("confirmed.tsv")))

    def _text(self, name: str) -> str:
        return (self.folder / name).read_text(encoding="utf-8")


def _as_file(image: Any, path: Path) -> str | None:
    if image is None or is_path(image):
        return None if image is None else os.fsdecode(image)
    if not hasattr(image, "dataobj"):
        raise ValueError(f"{path.stem} must be a path or a nibabel image, and it is of the type {type(image)}.")
    import nibabel

    nibabel.Nifti1Image(image.get_fdata(caching="unchanged").astype(np.float32), image.affine).to_filename(path)
    return str(path)


def _scratch_path(image: Any, folder: Path, stem: str) -> Path:
    """Where to save an image. One that was loaded from a file keeps that path, which may name its subject."""
    loaded = image.get_filename() if hasattr(image, "get_filename") else None
    mirror = folder.joinpath(*Path(os.path.abspath(loaded or stem)).parts[1:])
    mirror = mirror.with_name(re.sub(r"\.(nii|img|hdr|mgz|mgh)(\.gz)?$", "", mirror.name) + ".nii")
    path = mirror if loaded and not mirror.exists() else folder / f"{stem}.nii"
    path.parent.mkdir(parents=True, exist_ok=True)
    return path


def _as_files(images: Any, name: str, folder: Path) -> list[str | None]:
    listed = [] if images is None else [images] if is_path(images) or hasattr(images, "dataobj") else images
    return [_as_file(image, _scratch_path(image, folder / name, f"{name}-{number}"))
            for number, image in enumerate(listed, 1)]


def _to_one_echo_time(fits: list[Result]) -> list[float]:
    """Both parts' changes grow in proportion to the echo time. As in a study, the group's is the median one."""
    times = [fit.info["runs"][0]["echo_time_ms"] for fit in fits]
    common = statistics.median_high([time for time in times if time] or [1])
    return [common / time if time else 1 for time in times]


def _maps_of(fit: Result, contrast: str | None, part: str, factor: float) -> tuple[Any, Any]:
    """A fit's estimate and its error, in percent or radians, and in its template's space if it has one."""
    if contrast not in fit and (contrast is not None or len(fit) > 1):
        raise ValueError(f"Name one of the fits' contrasts as contrast=. One has {', '.join(fit)}.")
    chosen = fit[contrast or next(iter(fit))]
    maps, space = chosen.phase if part == "phase" else chosen.magnitude, fit.info["registration"] and "template"
    if maps is None:
        raise ValueError(f"A fit has no part {part!r}.")
    estimate, error = maps.image("estimate", space), maps.image("error", space)
    baseline = fit.runs[0].image("baseline", space).get_fdata()
    unit = factor if part == "phase" else 100 * factor / np.where(baseline > 0, baseline, np.inf)
    return (type(estimate)(estimate.get_fdata() * unit, estimate.affine),
            type(error)(error.get_fdata() * unit, error.affine))


def _table_file(table: Any, path: Path) -> object:
    if table is None or is_path(table):
        return table
    import pandas

    frame = pandas.DataFrame(table)
    has_ids = any(name is not None and name not in frame.columns for name in frame.index.names)
    frame.to_csv(path, sep="\t", na_rep="n/a", index=has_ids)
    return path


def group(
    estimates: object,
    errors: object = None,
    *,
    contrast: str | None = None,
    table: object = None,
    covariates: str | Iterable[str] | None = None,
    factors: str | Iterable[str] | None = None,
    compare: str | Iterable[str] | Mapping[str, str] | None = None,
    within: str | None = None,
    test: str | None = None,
    cluster_z: float | None = None,
    fdr: float | None = None,
    part: str = "mag",
    mask: object = None,
    template: object = None,
    atlas: str | os.PathLike[str] | None = None,
    smooth: float | None = None,
    permutations: int | None = None,
    cluster_p: float | None = None,
    slices: Iterable[float] | None = None,
    seed: int | None = None,
    threads: int | None = None,
    pin: str | bool | None = None,
    output: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    no_report: bool = False,
    progress: Progress | None = None,
) -> GroupResult:
    """Fits a group model to subjects' maps on one grid, as `cvmp group` does.

    estimates: a path or nibabel image for each subject, or one that is 4-D. 0 and NaN are missing. Or each one's
        result of `cvmp.fit`, which brings its errors and its template, and is scaled to the median echo time.
    errors: their standard errors, for a mixed-effects model.
    contrast: which of the results' contrasts to take, if they have several.
    table: a path, a DataFrame or a dict of columns, with a row for each map. Ids in the maps' paths choose their rows.
    covariates: its columns to fit, and interactions as "a:b" or "a*b". Numbers are centred. Two words give the later in
        the alphabet minus the earlier, and more an F test.
    factors: the covariates whose numbers are codes of groups.
    compare: contrasts of levels, such as {"high": "dose.high - dose.low"}.
    within: the column of a repeated measure, for which each subject has a map at each level.
    test: what confirms: "voxel" (the default), "cluster" for the mass above cluster_z (3.1), or "tfce".
    fdr: in place of test, a false discovery rate over the voxels.
    part: "mag" or "phase", which names the maps.
    mask, template, atlas: the voxels to analyse, an image to draw on whose brain is the default mask, and labels.
    smooth: the width at half maximum in mm, 6 by default.
    permutations: 4999 by default, or all that there are.
    slices: the coordinates of the figure's slices, in mm.
    output: the folder to write. Without it, the result keeps a temporary one for as long as it lives.

    Raises ValueError for bad input. What looked wrong is issued as FitWarning.
    """
    if isinstance(estimates, Iterable) and not is_path(estimates):
        estimates = listed = list(estimates)
        if listed and all(isinstance(fit, Result) for fit in listed):
            if errors is not None:
                raise ValueError("Results of cvmp.fit have their own errors. Leave errors out.")
            template = template if template is not None else (listed[0].info["registration"] or {}).get("template")
            estimates, errors = zip(*(
                _maps_of(fit, contrast, part, factor) for fit, factor in zip(listed, _to_one_echo_time(listed))))
            contrast = None
    if contrast is not None:
        raise ValueError("contrast= chooses among the contrasts of results of cvmp.fit, and these are maps.")
    scratch = tempfile.TemporaryDirectory(prefix="cvmp-") if output is None else None
    folder = output if scratch is None else Path(scratch.name, "group")
    assert folder is not None
    with tempfile.TemporaryDirectory(prefix="cvmp-") as name:
        inputs = Path(name)
        options = dict(
            estimate=_as_files(estimates, "estimate", inputs), error=_as_files(errors, "error", inputs),
            table=_table_file(table, inputs / "table.tsv"), template=_as_file(template, inputs / "template.nii"),
            covariates=covariates, part=part, atlas=atlas, smooth=smooth, permutations=permutations,
            factors=factors, compare=compare, within=within, test=test, cluster_z=cluster_z, fdr=fdr,
            cluster_p=cluster_p, slices=slices, seed=seed, threads=threads, pin=pin)
        mask_file = _as_file(mask, inputs / "mask.nii")
        mode = flags(overwrite, no_report)
        run_with(options, progress, lambda handle: call("group", folder, mask_file, handle, mode))

    result = GroupResult(folder)
    result._scratch = scratch
    for text in result.warnings:
        warnings.warn(text, FitWarning, stacklevel=2)
    return result
