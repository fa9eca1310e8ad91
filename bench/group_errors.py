"""A group's family-wise error under each test: the share of null studies in which a contrast confirms anything.

STUDIES sets how many each line has, and SEED where their seeds start.
"""
from __future__ import annotations

import json
import os
import shutil
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import nibabel
import numpy as np
import pandas
from scipy import ndimage

from harness import REAPPRAISAL, TEMPLATE, load, measure, run, use_data

STUDIES, SEED = int(os.environ.get("STUDIES", 400)), int(os.environ.get("SEED", 1000))
SHAPE = (14, 14, 10)
TESTS: dict[str, list[object]] = {
    "voxel": [], "cluster": ["--test", "cluster"], "tfce": ["--test", "tfce"], "fdr": ["--fdr", 0.05]}
Random = np.random.Generator
# A null study's maps, their errors if it has any, and its table.
Study = tuple[Any, Any, dict[str, Any]]


def white(rng: Random, count: int) -> Any:
    return rng.standard_normal((*SHAPE, count), dtype=np.float32)


def smooth(rng: Random, count: int) -> Any:
    """With a width of 2.8 voxels at half maximum."""
    values = ndimage.gaussian_filter(white(rng, count), (1.2, 1.2, 1.2, 0), mode="wrap")
    return values / values.std()


def skewed(rng: Random, count: int) -> Any:
    """Smooth and lognormal, with a mean of 0 and a skewness of about 1."""
    return (np.exp(0.3 * smooth(rng, count)) - np.exp(0.045)) / 0.32


def error_rates(work: Path, title: str, draw: Callable[[Random], Study], flags: list[object], names: list[str]) -> None:
    def confirms(seed: int) -> list[list[bool]]:
        folder = work / str(seed)
        folder.mkdir()
        maps, errors, table = draw(np.random.default_rng(seed))
        words = ["group", "--smooth", 0, "--permutations", 99, "--seed", seed, "--threads", 1, "--no-report", *flags]
        for flag, values in (("--estimate", maps), ("--error", errors)):
            if values is not None:
                nibabel.Nifti1Image(values.astype("f4"), np.diag([3, 3, 3, 1])).to_filename(folder / f"{flag[2:]}.nii")
                words += [flag, folder / f"{flag[2:]}.nii"]
        if table:
            pandas.DataFrame(table).to_csv(folder / "table.tsv", sep="\t", index=False)
            words += ["--table", folder / "table.tsv"]
        found = []
        for test, its_flags in TESTS.items():
            run(*words, *its_flags, "--output", folder / test)
            contrasts = {one["name"]: one for one in json.loads((folder / test / "fit.json").read_text())["contrasts"]}
            found.append([contrasts[name]["confirmed_voxels"] > 0 for name in names])
        shutil.rmtree(folder)
        return found

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        rates = np.mean(list(pool.map(confirms, range(SEED, SEED + STUDIES))), 0)
    for name, of_tests in zip(names, rates.T):
        print(f"{title}, {name}:", ", ".join(f"{test} {rate:.1%}" for test, rate in zip(TESTS, of_tests)), flush=True)


def between(noise: Callable[[Random, int], Any], sizes: list[int], spreads: list[float], has_errors: bool = False
            ) -> Callable[[Random], Study]:
    def draw(rng: Random) -> Study:
        count = sum(sizes)
        errors = rng.lognormal(-0.3, 0.5, count) * np.ones((*SHAPE, count)) if has_errors else None
        maps = noise(rng, count) * np.repeat(spreads, sizes) + (0 if errors is None else errors * smooth(rng, count))
        return maps, errors, dict(kind=np.repeat(list("abc")[:len(sizes)], sizes), age=rng.normal(size=count))

    return draw


def mixed(noise: Callable[[Random, int], Any], times: list[float]) -> Callable[[Random], Study]:
    """14 and 7 subjects, of whom the fewer vary 1.5 times as much. Each time has a spread of its own."""
    def draw(rng: Random) -> Study:
        count = len(times)
        maps = noise(rng, 21 * count) * np.tile(times, 21) + noise(rng, 21).repeat(count, -1)
        sizes = [14 * count, 7 * count]
        table = dict(participant_id=np.arange(21).repeat(count), time=list(range(count)) * 21,
                     kind=np.repeat(["a", "b"], sizes))
        return maps * np.repeat([1, 1.5], sizes), None, table

    return draw


def simulated(work: Path) -> None:
    kind, kind_by_age = ["--covariates", "kind"], ["--covariates", "kind*age"]
    kind_by_time = ["--within", "time", "--covariates", "kind*time"]
    studies: list[tuple[str, Callable[[Random], Study], list[Any], list[str]]] = [
        ("20, skewed", between(skewed, [20], [1]), ["--covariates", "age"], ["mean", "age"]),
        ("24 + 6, spreads 1 and 1.4, white", between(white, [24, 6], [1, 1.4]), kind, ["mean", "kind"]),
        ("24 + 6, spreads 2 and 1, smooth, errors", between(smooth, [24, 6], [2, 1], True), kind, ["mean", "kind"]),
        ("24 + 6, skewed", between(skewed, [24, 6], [1, 1]), kind, ["mean", "kind"]),
        ("12 + 8 + 5, spreads 1, 1 and 2, skewed", between(skewed, [12, 8, 5], [1, 1, 2]), kind, ["kind"]),
        ("12 + 8, spreads 1 and 2, smooth", between(smooth, [12, 8], [1, 2]), kind_by_age, ["kind", "kind_x_age"]),
        ("Two times, skewed", mixed(skewed, [1, 1.5]), kind_by_time, ["time", "kind_x_time"]),
        ("Three times, smooth", mixed(smooth, [1, 1, 2]), kind_by_time, ["kind", "time", "kind_x_time"]),
    ]
    for study in studies:
        error_rates(work, *study)


def real(work: Path) -> None:
    """In the template's brain. Random signs make the mean null, and a random split the difference."""
    use_data("reappraisal", "template")
    run("group", "--estimate", REAPPRAISAL, "--template", TEMPLATE, "--permutations", 19, "--output", work / "brain")
    maps = (np.nan_to_num(load(REAPPRAISAL)) * load(work / "brain/mask.nii.gz")[..., None]).astype("f4")

    def split(size: int) -> Callable[[Random], Study]:
        return lambda rng: (maps, None, dict(kind=np.where(rng.permutation(30) < size, "a", "b")))

    error_rates(work, "Random signs", lambda rng: (maps * rng.choice([-1, 1], 30), None, {}), [], ["mean"])
    for size in (15, 8):
        error_rates(work, f"Splits of {size} + {30 - size}", split(size), ["--covariates", "kind"], ["kind"])


if __name__ == "__main__":
    measure(simulated, real)
