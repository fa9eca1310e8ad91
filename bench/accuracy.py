"""Measures the accuracy in docs/validation.md, with the built engine."""
from __future__ import annotations

import warnings
from pathlib import Path
from typing import Any

import nibabel
import numpy as np

from harness import LOCALIZER, fit, hybrid_flags, load, measure, reference, run, simulate_paper, use_data

import cvmp

KINDS = ("mag", "phase", "both")


def parts(y: Any, x: Any, **options: Any) -> list[cvmp.PartMaps]:
    maps = cvmp.fit(y, regressor=x, tr=1, **options)["task"]
    return [part for part in (maps.magnitude, maps.phase, maps.complex) if part is not None]


def scores(kind: str, seed: int, **options: Any) -> list[float]:
    baseline = reference("baseline")
    y, x, beta, gamma = reference("fixtures").paper_data(kind, seed)
    maps = parts(y, x, **options)
    either = baseline.scores(beta + gamma > 0, np.max([part.prob for part in maps], 0), maps[0].threshold)
    return [*either, baseline.slope(beta, maps[0].effect), baseline.slope(gamma, maps[-1].effect)]


def show(name: str, rows: list[list[float]]) -> None:
    print(f"  {name:44}", *(f"{value:.4f}" for value in np.mean(rows, 0)), flush=True)


def papers_tables(work: Path) -> None:
    print(run("reproduce", "--output", work / "tables"), flush=True)


def independent_simulations(_: Path) -> None:
    reference("fixtures")
    print("30 data sets of each kind: precision, recall, F1, AUC, beta1 slope, gamma1 slope")
    for kind in KINDS:
        show(kind, [scores(kind, seed) for seed in range(30)])
    print("The same with the paper's spatial settings or the probit's heavier-tailed prior, on phase-only data")
    show("q 5", [scores("phase", seed, basis_size=5) for seed in range(30)])
    show("kappa ~ Gamma(0.5, 1)", [scores("phase", seed, kappa_shape=0.5, kappa_scale=1) for seed in range(30)])
    show("kappa ~ Gamma(0.5, 2000)", [scores("phase", seed, kappa_shape=0.5, kappa_scale=2000) for seed in range(30)])


def plain_c(_: Path) -> None:
    fixtures, baseline = reference("fixtures"), reference("baseline")
    print("10 data sets of each kind: F1 of --method paper, and of the plain C sampler")
    for kind in KINDS:
        rows = []
        for seed in range(10):
            y, x, beta, gamma = fixtures.paper_data(kind, seed)
            theirs = baseline.scores(beta + gamma > 0, baseline.appendix(y, x, seed=seed)[..., :2].max(-1), 0.925)
            rows.append([scores(kind, seed, method="paper")[2], theirs[2]])
        show(kind, rows)


def seeds(work: Path) -> None:
    gaps, flips = [], []
    for seed in range(30):
        y, x, _ = simulate_paper(work, "phase", seed)
        first, second = parts(y, x, seed=1), parts(y, x, seed=2)
        gaps.append(max(abs(a.prob - b.prob).max() for a, b in zip(first, second)))
        flips.append(np.mean((first[0].active != second[0].active) | (first[1].active != second[1].active)))
    print(f"Two seeds on 30 phase-only data sets: probabilities differ by at most {max(gaps):.3f}, and calls in "
          f"{100 * np.mean(flips):.2f}% of voxels on average and {100 * max(flips):.2f}% at most")


def precision_and_recall(is_called: Any, is_true: Any) -> list[float]:
    found = (is_called & is_true).sum()
    return [found / max(is_called.sum(), 1), found / is_true.sum()]


def invariance(work: Path) -> None:
    print("10 data sets with both kinds, changed: magnitude precision and recall, phase precision and recall, "
          "inactive voxels' mean probability, calls changed")
    changes = {"as simulated": 1, "x 2000": 2000, "x 0.01": 0.01, "baseline phase 0": np.exp(-0.25j * np.pi),
               "baseline phase pi": np.exp(0.75j * np.pi), "conjugated": None}
    for method in ("paper", "collapsed"):
        for name, factor in changes.items():
            rows = []
            for seed in range(10):
                y, x, beta = simulate_paper(work, "both", seed)
                before = parts(y, x, method=method)
                after = parts(y.conj() if factor is None else y * factor, x, method=method)
                changed = sum((a.active != b.active).sum() for a, b in zip(before, after))
                rows.append([*(value for part in after for value in precision_and_recall(part.active, beta > 0)),
                             after[0].prob[beta == 0].mean(), changed])
            show(f"{method}, {name}", rows)


def localizer(_: Path) -> None:
    use_data("localizer")
    magnitude, events = nibabel.load(f"{LOCALIZER}_bold.nii.gz").get_fdata(dtype="f4"), Path(f"{LOCALIZER}_events.tsv")
    contrasts = {"all": "body+face+house+object+scene+scramble", "faceMinusHouse": "face-house"}
    plain: dict[str, Any] = dict(motion="off", bad_scans="off", noise="ar1")
    for name, maps in cvmp.fit(magnitude, events=events, tr=2, contrast=contrasts, **plain).items():
        assert maps.magnitude is not None and maps.magnitude.z is not None
        theirs = load(LOCALIZER.parent / f"nilearn_{name}_z.nii.gz")
        correlation = np.corrcoef(theirs[theirs != 0], maps.magnitude.z[theirs != 0])[0, 1]
        print(f"Localizer, {name}: z correlates {correlation:.4f} "
              f"with nilearn's, and {100 * maps.dseg[abs(theirs) > 5].mean():.1f}% of its |z| > 5 are active")


def hybrid(work: Path) -> None:
    use_data("localizer")
    fixtures, baseline = reference("fixtures"), reference("baseline")
    print("Hybrid, face, phase: F1, % false positives, effect over truth")
    for seed, factor, correction in [*((seed, 1 + seed % 2, "auto") for seed in range(1, 7)), (6, 1, "off")]:
        if correction == "auto":
            fixtures.write_hybrid(work, seed, 2.0 * factor, 0.04 * factor)
        fit(work / "out", *hybrid_flags(work), "--field-correction", correction, "--no-report")
        brain, gamma = load(work / "brain.nii.gz") > 0, load(work / "true_gamma1.nii.gz")
        prob, effect = (load(work / f"out/contrast-face_part-phase_stat-{s}_statmap.nii.gz")
                        for s in ("prob", "effect"))
        show(f"seed {seed}, drift and breathing x{factor}, {correction}", [[
            baseline.scores(gamma[brain] > 0, prob[brain], 0.925)[2], 100 * np.mean(prob[brain & (gamma == 0)] > 0.925),
            effect[gamma > 0].mean() / gamma[gamma > 0].mean()]])


if __name__ == "__main__":
    warnings.simplefilter("ignore", cvmp.FitWarning)
    measure(papers_tables, seeds, invariance, independent_simulations, localizer, hybrid, plain_c)
