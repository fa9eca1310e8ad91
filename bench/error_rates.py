"""Measures how often noise is confirmed or called, for docs/validation.md."""
from __future__ import annotations

from pathlib import Path
from typing import Any

import nibabel
import numpy as np
from scipy import ndimage

from harness import LOCALIZER, Events, fit, load, measure, reference, response, simulate_head, use_data

CONDITIONS = ("body", "face", "house", "object", "scene", "scramble")
# Chains only say which voxels are active, so short ones do.
QUICK = ("--iterations", 50, "--max-mcse", 0, "--no-report")


def made_up(rng: np.random.Generator, seconds: float, is_block: bool) -> Events:
    """Blocks of 10 to 30 s at a random start, or brief events at random gaps."""
    if is_block:
        length = rng.uniform(10, 30)
        return [(onset, length) for onset in np.arange(rng.uniform(0, 2 * length), seconds - 10, 2 * length)]
    onsets = np.cumsum(rng.uniform(3, rng.uniform(10, 25), int(seconds)))
    return [(onset, 1.0) for onset in onsets[onsets < seconds - 10]]


def write_events(path: Path, conditions: dict[str, Events]) -> Path:
    rows = [f"{onset:.2f}\t{length:.2f}\t{name}\n" for name, events in conditions.items() for onset, length in events]
    path.write_text("onset\tduration\ttrial_type\n" + "".join(rows))
    return path


class Localizer:
    """The localizer, realigned once. Its task, motion and bad scans are the confounds of every later fit."""

    def __init__(self, work: Path) -> None:
        use_data("localizer")
        self.work = work
        fit(work / "real", "--magnitude", f"{LOCALIZER}_bold.nii.gz", "--events", f"{LOCALIZER}_events.tsv",
            "--save-corrected", *QUICK)
        self.series = load(work / "real/desc-corrected_part-mag_bold.nii.gz")
        self.mask = load(work / "real/mask.nii.gz") > 0
        self.affine = nibabel.load(work / "real/mask.nii.gz").affine
        design: Any = np.genfromtxt(work / "real/design.tsv", names=True, delimiter="\t")
        names = [name for name in design.dtype.names if not name.startswith(("drift", "constant"))]
        self.confounds = np.column_stack([design[name] for name in names])

    def flags(self, scans: slice, series: Any = None) -> list[object]:
        """Writes some of its scans as a run."""
        kept = self.confounds[scans]
        np.savetxt(self.work / "confounds.txt", kept[:, np.ptp(kept, axis=0) > 0])
        values = (self.series if series is None else series)[..., scans]
        nibabel.Nifti1Image(values.astype("f4"), self.affine).to_filename(self.work / "run.nii")
        return ["--magnitude", self.work / "run.nii", "--mask", self.work / "real/mask.nii.gz", "--motion", "off",
                "--confounds", self.work / "confounds.txt", "--tr", 2 * (scans.step or 1)]


def false_alarms(name: str, work: Path, flags: list[object], seconds: float, fits: int, pairs: int = 1) -> None:
    """Each fit has some block designs and as many event designs, each a contrast."""
    rng = np.random.default_rng(len(name))
    smallest = []
    for seed in range(fits):
        designs = {f"c{i}": made_up(rng, seconds, is_block=i % 2 == 0) for i in range(2 * pairs)}
        _, record = fit(work / "out", *flags, "--events", write_events(work / "events.tsv", designs), "--seed", seed,
                        *QUICK)
        smallest += [contrast["smallest_p_fwe"] or 1 for contrast in record["contrasts"]]
    p = np.array(smallest)
    print(f"  {name:32} {len(p)} designs: {100 * np.mean(p <= 0.05):.1f}% confirmed "
          f"({100 * np.mean(p[::2] <= 0.05):.1f}% of blocks, {100 * np.mean(p[1::2] <= 0.05):.1f}% of events); "
          f"{100 * np.mean(p <= 0.2):.1f}% at p <= 0.2", flush=True)


def noise(_: Path) -> None:
    """Made-up tasks of five kinds, fitted from the raw files."""
    use_data("motor", "localizer", "feedback")
    realnoise = reference("realnoise")
    for name, designs in [("motor", 200), ("localizer", 200), ("feedback", 200), ("slow", 2500)]:
        shares = realnoise.null(None if name == "slow" else realnoise.shared_run(name), designs)
        print(f"  {name:10} {np.mean(list(shares.values())):.3f} confirmed; by kind {shares}", flush=True)


def power(_: Path) -> None:
    use_data("localizer", "feedback")
    realnoise = reference("realnoise")
    for name in ("localizer", "feedback"):
        for test, shares in realnoise.power(realnoise.shared_run(name), 40).items():
            print(f"  {name:10} {test:13} finds {shares.mean():.2f}; by region {shares}", flush=True)


def other_part(work: Path) -> None:
    """A ball responds strongly in one part, in noise that is partly smooth."""
    rng, shape, fits = np.random.default_rng(1), (24, 24, 12, 120), 150
    is_ball = np.linalg.norm(np.indices(shape[:3]).T - [12, 12, 6], axis=-1).T < 4
    for name, change, other in [("magnitude", 0.05, 2), ("phase", 0.05j, 1)]:
        wrong = rings = 0
        for seed in range(fits):
            events = made_up(rng, 240, is_block=True)
            task = response(events, 2.0 * np.arange(shape[3]))
            white = rng.normal(size=(2, *shape))
            rough = white + 4 * ndimage.gaussian_filter(white, (0, 1, 1, 1, 0))
            series = 1000 * np.exp(change * is_ball[..., None] * task) + 10 * (rough[0] + 1j * rough[1])
            nibabel.Nifti1Image(series.astype("c8"), np.diag([3, 3, 3, 1])).to_filename(work / "run.nii")
            fit(work / "out", "--complex", work / "run.nii", "--tr", 2, "--mask", "none", "--seed", seed, "--no-report",
                "--events", write_events(work / "events.tsv", {"a": events}))
            kinds = load(work / "out/contrast-a_desc-confirmed_dseg.nii.gz")
            z = load(work / f"out/contrast-a_part-{'mag' if other == 2 else 'phase'}_stat-z_statmap.nii.gz")
            wrong += (kinds & other).any()
            rings += ((kinds & (3 - other) > 0) & (z < 0)).any()
        print(f"  A {name} response confirms the other part in {wrong}, and the other sign in {rings} of {fits} fits")


def seeds(work: Path) -> None:
    """Follows the peak voxel of each cluster that is not near the limit with the first seed."""
    use_data("localizer")
    flags = ["--magnitude", f"{LOCALIZER}_bold.nii.gz", "--events", f"{LOCALIZER}_events.tsv", "--no-report",
             *(word for contrast in (*CONDITIONS, "d=face-house") for word in ("--contrast", contrast))]
    verdicts: dict[tuple[str, int, int, int], set[bool]] = {}
    for seed in range(20):
        fit(work / "out", *flags, "--seed", seed)
        table: Any = np.genfromtxt(work / "out/clusters.tsv", names=True, delimiter="\t", dtype=None, encoding="utf-8")
        if seed == 0:
            clear = table[(table["p_fwe"] < 0.025) | (table["p_fwe"] > 0.1)]
            verdicts = {(row["contrast"], row["peak_i"], row["peak_j"], row["peak_k"]): set() for row in clear}
        for name in (*CONDITIONS, "d"):
            active = load(work / f"out/contrast-{name}_dseg.nii.gz")
            confirmed = load(work / f"out/contrast-{name}_desc-confirmed_dseg.nii.gz")
            for peak in (peak for peak in verdicts if peak[0] == name and active[peak[1:]]):
                verdicts[peak].add(bool(confirmed[peak[1:]]))
    changed = [peak for peak, seen in verdicts.items() if len(seen) > 1]
    print(f"  Over 20 seeds, {len(changed)} of {len(verdicts)} clusters change their verdict: {changed}")


def cut(work: Path) -> None:
    localizer = Localizer(work)
    for name, scans, seconds in [("First 64 scans", np.s_[:64], 128), ("The last 64 scans", np.s_[-64:], 128),
                                 ("Every second scan", np.s_[::2], 312), ("Every third of its scans", np.s_[::3], 312)]:
        false_alarms(name, work, localizer.flags(scans), seconds, 50)


def simulated_head(work: Path) -> None:
    false_alarms("cvmp simulate-head --effect 0", work, simulate_head(work / "raw", "--effect", 0), 240, 25, pairs=4)


def independent_head(work: Path) -> None:
    use_data("bids/medic_sbref")
    reference("scanner").write_study(work / "study", effect=0)
    stem = work / "study/sub-01/func/sub-01_task-tap_run-1"
    flags: list[object] = ["--magnitude", f"{stem}_part-mag_bold.nii", "--phase", f"{stem}_part-phase_bold.nii"]
    false_alarms("scanner.py --effect 0", work, flags, 300, 25, pairs=4)


def real(work: Path) -> None:
    use_data("localizer")
    contrasts = [*CONDITIONS, "all=" + "+".join(CONDITIONS), "faceMinusHouse=face-house"]
    _, record = fit(work / "out", "--magnitude", f"{LOCALIZER}_bold.nii.gz", "--events", f"{LOCALIZER}_events.tsv",
                    *(word for contrast in contrasts for word in ("--contrast", contrast)), "--no-report")
    for name in (contrast["label"] for contrast in record["contrasts"]):
        is_strong = abs(load(work / f"out/contrast-{name}_part-mag_stat-z_statmap.nii.gz")) > 6
        confirmed = load(work / f"out/contrast-{name}_desc-confirmed_dseg.nii.gz") > 0
        share = confirmed[is_strong].mean()
        print(f"  {name:16} {100 * share:.1f}% of {is_strong.sum()} voxels with |z| > 6 confirmed")


def planted(work: Path) -> None:
    """Smooth patches over 2% of the brain, with a z of about 3 to 5. A call beside a patch counts as false."""
    localizer, rows = Localizer(work), []
    noise = np.diff(localizer.series).std(-1) / np.sqrt(2)
    for seed in range(20):
        rng = np.random.default_rng(seed)
        field = ndimage.gaussian_filter(rng.normal(size=noise.shape), 1.7)
        truth = localizer.mask & (field > 2 * field.std())
        events = made_up(rng, 312, is_block=seed % 2 == 0)
        task = response(events, 2.0 * np.arange(156))
        effect = truth * noise * (4 + seed % 3) / np.linalg.norm(task - task.mean()) * 1.1
        flags = localizer.flags(np.s_[:], localizer.series + effect[..., None] * task)
        row = []
        for choice in (["--fdr", 0.05], ["--fdr", 0.05, "--shams", 0]):
            fit(work / "out", *flags, "--events", write_events(work / "events.tsv", {"a": events}), *choice,
                "--no-report")
            calls = load(work / "out/contrast-a_dseg.nii.gz") > 0
            row += [(calls & ~truth).sum() / max(calls.sum(), 1), calls[truth].mean()]
        rows.append(row)
    print("  --fdr 0.05: false share {:.3f}, recall {:.3f}; with --shams 0: {:.3f}, {:.3f}".format(*np.mean(rows, 0)))
    print(f"  The worst false share is {max(row[0] for row in rows):.3f}, "
          f"and the worst recall {min(row[1] for row in rows):.3f}")


if __name__ == "__main__":
    measure(simulated_head, other_part, independent_head, real, seeds, noise, power, cut, planted)
