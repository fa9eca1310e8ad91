"""Runs that do not share a pose: slices placed anew, a head that lies elsewhere, and each run's own mask."""
import numpy as np
import pytest
from scipy import stats

from heads import BALL, HEAD, SIZE, anatomy, series, write
from support import SCANS, TR, load, save, write_events


@pytest.fixture
def fit(case):
    return lambda *magnitudes, **flags: case.fit(magnitude=list(magnitudes), phase=None, **flags)


@pytest.mark.parametrize("pose", [(0.1, 0, 0, 0, 0, 0), (3, 0, 4, 5, 0, 0), (0, -5, 0, 0, 3, 4)])
@pytest.mark.parametrize("motion", ["auto", "off"])
def test_slices_that_were_placed_anew_are_fitted_together(fit, tmp_path, pose, motion):
    first, second = write(tmp_path, "1", series()), write(tmp_path, "2", series(pose, seed=2), pose)
    alone, both = fit(first, motion=motion), fit(first, second, motion=motion)
    assert both.record["warnings"] == []
    assert both.map("mag", "z")[BALL].mean() > 1.3 * alone.map("mag", "z")[BALL].mean()


def test_a_grid_of_other_voxels_is_still_refused(case, tmp_path):
    runs = [write(tmp_path, "1", series()), write(tmp_path, "2", series(seed=2), mm=3.2)]
    case.refuses("2.nii", "one grid", magnitude=runs, phase=None)


def test_a_slices_time_stays_with_the_runs_own_slice(fit, tmp_path):
    """One slice higher, an interleaved slice is taken half a TR from the one whose place it takes."""
    times = np.argsort(np.r_[0:SIZE[2]:2, 1:SIZE[2]:2]) * TR / SIZE[2]
    onsets = np.cumsum(np.random.default_rng(1).uniform(9, 14, 15)).round(1)
    events = write_events(tmp_path / "brief.tsv", [(onset, 1, "face") for onset in onsets])
    since = TR * np.arange(SCANS) + times[:, None] - onsets[:, None, None]
    task = sum(sign * 1.2 * (stats.gamma.cdf(since - lag, 6) - stats.gamma.cdf(since - lag, 16) / 6)
               for sign, lag in ((1, 0), (-1, 1))).sum(0)

    def estimate(pose):
        runs = [write(tmp_path, str(seed), series(head, seed, 0.3, task), head, sidecar={"SliceTiming": list(times)})
                for seed, head in ((1, (0,) * 6), (2, pose))]
        return fit(*runs, events=events, noise="white").map("mag", "z")[BALL].mean()

    assert estimate((0, 0, 3, 0, 0, 0)) == pytest.approx(estimate((0,) * 6), rel=0.03)


def test_an_offset_between_runs_is_not_motion(fit, tmp_path):
    out = fit(write(tmp_path, "1", series()), write(tmp_path, "2", series((0, 9, 5, 6, 0, 0), seed=2)))
    assert out.record["warnings"] == [] and out.record["runs"][1]["motion"]["run_offset_mm"] > 9


def test_each_runs_own_mask_moves_with_it(fit, tmp_path):
    pose = (0, 4, 0, 0, 0, 0)
    masks = [write(tmp_path, f"mask{n}", anatomy(head)[0] > 500) for n, head in enumerate([(0,) * 6, pose])]
    out = fit(write(tmp_path, "1", series()), write(tmp_path, "2", series(pose, seed=2)), mask=masks)
    assert load(out.folder / "mask.nii.gz")[HEAD].mean() > 0.97


def test_opposite_phase_encodings_get_a_warning(fit, tmp_path):
    runs = [write(tmp_path, str(seed), series(seed=seed), sidecar={"PhaseEncodingDirection": direction})
            for seed, direction in ((1, "j"), (2, "j-"), (3, "j"))]
    assert fit(*runs[:2]).record["warning_codes"] == ["phase-encodings-differ"]
    assert fit(*runs[::2]).record["warning_codes"] == []


def test_a_small_animals_motion_is_measured_against_its_own_size(fit, tmp_path):
    def codes(jitter, mm):
        poses = np.random.default_rng(1).normal(size=(SCANS, 6)) * jitter
        scans = [series(pose, seed, task=np.zeros(1))[..., 0] for seed, pose in enumerate(poses)]
        return fit(save(tmp_path / "rat.nii", np.stack(scans, -1), affine=np.diag([mm, mm, mm, 1]))).record[
            "warning_codes"]

    shifts, rotations = np.repeat([0.5, 0], 3), np.repeat([0, 0.25], 3)
    assert "too-much-motion" in codes(shifts, mm=0.3)
    assert "too-much-motion" not in codes(rotations / 4, mm=0.3)
