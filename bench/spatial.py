"""Measures what centred parcels gain, and the chains' Monte Carlo error, for docs/validation.md."""
from __future__ import annotations

import warnings
from pathlib import Path
from typing import Any

import nibabel
import numpy as np
from scipy import ndimage

from harness import LOCALIZER, measure, response, simulate_head, use_data

import cvmp

EVENTS = Path(f"{LOCALIZER}_events.tsv")
PERIODS = (22, 28, 34, 40)
# A way of fitting: the voxel size that the file states, and the number of fixed parcels, if any.
Way = tuple[tuple[float, ...], int | None]


def patches(mask: Any, voxel_size: tuple[float, ...], seed: int) -> Any:
    """24 balls of radius 5 to 11 mm, each of one strength from 2.2 to 4 standard errors."""
    random, indices, strength = np.random.default_rng(seed), np.indices(mask.shape), np.zeros(mask.shape)
    for centre in random.choice(np.argwhere(ndimage.binary_erosion(mask, iterations=2)), 24):
        offsets = [(indices[axis] - centre[axis] - random.uniform(-0.5, 0.5)) * voxel_size[axis] for axis in range(3)]
        is_inside = np.linalg.norm(offsets, axis=0) < random.uniform(5, 11)
        strength = np.maximum(strength, is_inside * random.uniform(2.2, 4))
    return strength * mask


def planted(work: Path, series: Any, voxel_size: tuple[float, ...], ways: dict[str, Way]) -> None:
    """Plants patches that follow a made-up design, beside the real task, and scores each way of fitting them."""
    rows: dict[str, list[list[float]]] = {name: [] for name in ways}
    for seed, period in enumerate(PERIODS):
        blocks = [(onset, period / 2) for onset in np.arange(3 * seed, 312, period)]
        (work / "events.tsv").write_text(EVENTS.read_text() + "".join(f"{t}\t{d}\tfake\tn/a\n" for t, d in blocks))
        options: dict[str, Any] = dict(events=work / "events.tsv", tr=2, contrast="fake", motion="off", shams=0)
        before = cvmp.fit(series, iterations=2, burn_in=0, max_mcse=0, **options)
        unplanted = before["fake"].magnitude
        assert unplanted is not None and unplanted.error is not None
        strength = patches(before.mask, voxel_size, seed)
        task = response(blocks, 2.0 * np.arange(series.shape[3]) + 1)
        changed = series + ((strength * unplanted.error)[..., None] * task).astype("f4")
        is_far = before.mask & ~ndimage.binary_dilation(strength > 0)
        for name, (stated_size, parcels) in ways.items():
            for file, values in (("bold.nii", changed), ("mask.nii", before.mask.astype("u1"))):
                nibabel.Nifti1Image(values, np.diag([*stated_size, 1.0])).to_filename(work / file)
            maps = cvmp.fit(work / "bold.nii", mask=work / "mask.nii", parcels=parcels, **options)["fake"].magnitude
            assert maps is not None
            found, false = maps.active[strength > 0], maps.active[is_far]
            recall_at_limit = np.mean(maps.prob[strength > 0] > np.quantile(maps.prob[is_far], 0.999))
            rows[name].append([found.mean(), false.sum() / (false.sum() + found.sum()), recall_at_limit])
    for name, row in rows.items():
        print(f"  {name:44}", *(f"{value:.3f}" for value in np.mean(row, 0)), flush=True)


def centred_parcels(work: Path) -> None:
    use_data("localizer")
    series = nibabel.load(f"{LOCALIZER}_bold.nii.gz").get_fdata(dtype="f4")
    print("Patches in the localizer's noise: recall, false share, recall at 0.1% false positives")
    thin, thick = (3, 3, 3.3), (3, 3, 6.6)
    planted(work, series, thin, {"centred parcels": (thin, None), "fixed parcels of about 8x8x8": (thin, 252)})
    merged = (series[:, :, 0:34:2] + series[:, :, 1:34:2]) / 2
    planted(work, merged, thick, {"slices of 6.6 mm": (thick, None), "the same, taken as cubes": ((3, 3, 3), None)})


def monte_carlo_error(magnitude: object, events: Path) -> None:
    fits = [cvmp.fit(magnitude, events=events, shams=0, iterations=iterations, seed=seed)
            for iterations, seed in ((1000, 1), (60_000, 2))]
    print("The default job against 60000 sweeps with another seed: rms error, rms of the mcse map, % of calls changed")
    for name in fits[0]:
        short, long = fits[0][name].magnitude, fits[1][name].magnitude
        assert short is not None and long is not None
        errors = [np.sqrt(np.mean(values[fits[0].mask] ** 2)) for values in (short.prob - long.prob, short.mcse)]
        changed = 100 * (short.active != long.active).sum() / long.active.sum()
        print(f"  {name:44} {errors[0]:.4f} {errors[1]:.4f} {changed:.1f}")


def simulated_chains(work: Path) -> None:
    simulate_head(work / "raw")
    monte_carlo_error(work / "raw/part-mag_bold.nii", work / "raw/events.tsv")


def localizer_chains(_: Path) -> None:
    use_data("localizer")
    monte_carlo_error(f"{LOCALIZER}_bold.nii.gz", EVENTS)


if __name__ == "__main__":
    warnings.simplefilter("ignore", cvmp.FitWarning)
    measure(simulated_chains, centred_parcels, localizer_chains)
