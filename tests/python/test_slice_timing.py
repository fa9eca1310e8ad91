"""A design for each slice's own time, through the program."""
import numpy as np
import pytest
from scipy import stats

from support import save, write_events

TR, SCANS, SLICES = 3.0, 80, 6
# Two bands of three interleaved slices.
TIMES = np.tile([0.0, 2.0, 1.0], 2)
ONSETS = np.cumsum(np.random.default_rng(1).uniform(9, 15, 18))


def responses(times):
    """SPM's response to events of a second, for each slice and scan."""
    def rise(t):
        return (stats.gamma.cdf(np.clip(t, 0, 32), 6) - stats.gamma.cdf(np.clip(t, 0, 32), 16) / 6) * 1.2

    seconds = TR * np.arange(SCANS) + np.asarray(times)[:, None]
    return sum(rise(seconds - onset) - rise(seconds - onset - 1) for onset in ONSETS)


def use(case, axis=2, **sidecar):
    """Every voxel has an effect of 200 at its own slice's time."""
    y = 1000 + 200 * responses(TIMES) + np.random.default_rng(2).normal(size=(7, 8, SLICES, SCANS))
    image = save(case.folder / "slices.nii", np.moveaxis(y, 2, axis), tr=TR, sidecar=sidecar)
    events = write_events(case.folder / "events.tsv", [(onset, 1, "face") for onset in ONSETS])
    case.flags.update(magnitude=image, phase=None, events=events, mask="none", iterations=20, max_mcse=0)


def is_right(output):
    return np.allclose(output.map("mag", "effect"), 200, rtol=0.04)


@pytest.mark.parametrize("axis, direction, times", [(2, None, TIMES), (2, "k-", TIMES[::-1]), (0, "i", TIMES)])
def test_each_slice_is_fitted_at_the_time_that_the_sidecar_gives(case, axis, direction, times):
    use(case, axis, SliceTiming=list(times), SliceEncodingDirection=direction)
    output = case.fit()
    assert is_right(output) and output.record["runs"][0]["slice_times"] == list(TIMES)
    assert not is_right(case.fit(slice_timing="off"))


def test_flags_give_the_times_and_the_axis(case):
    use(case, axis=1)
    np.savetxt(case.folder / "times.txt", TIMES)
    case.refuses("times.txt", "--slice-axis j", slice_timing=case.folder / "times.txt")
    assert is_right(case.fit(slice_timing=case.folder / "times.txt", slice_axis="j"))
    assert is_right(case.fit(slice_timing="0,2,1,0,2,1", slice_axis="j"))
    case.refuses("seconds from 0 to the TR", slice_timing="0,2000,1000,0,2000,1000", slice_axis="j")


@pytest.mark.parametrize("sidecar, flags", [
    ({"SliceTimingCorrected": True}, {}), ({"StartTime": 1.0}, {}), ({}, {"slice_time_ref": 0.5})])
def test_corrected_data_share_one_design(case, sidecar, flags):
    use(case, SliceTiming=list(TIMES), **sidecar)
    assert case.fit(**flags).record["runs"][0]["slice_times"] is None


@pytest.mark.parametrize("times, cause", [
    (list(TIMES[:5]), "5 slice times"), (list(1000 * TIMES), "must be seconds"), ("ascending", "not a list")])
def test_a_sidecar_that_does_not_fit_is_a_warning(case, times, cause):
    use(case, SliceTiming=times)
    output = case.fit()
    assert output.warns(cause) and output.record["runs"][0]["slice_times"] is None


def test_the_slice_axis_serves_the_field_correction(case):
    """Each sagittal slice breathes on its own."""
    rng = np.random.default_rng(3)
    breath = 0.1 * rng.normal(size=(4, 1, 1, 90))
    y = 100 * np.exp(1j * breath) + rng.normal(size=(4, 16, 16, 90)) + 1j * rng.normal(size=(4, 16, 16, 90))
    case.flags.update(magnitude=None, phase=None, complex=save(case.folder / "y.nii", y, "c8"), iterations=20)
    ratios = [case.fit(slice_axis=axis, max_mcse=0).record["runs"][0]["phase_noise_ratio"] for axis in "ik"]
    assert ratios[0] < 1.1 and ratios[1] > 2
