"""Echoes, filtered images and unusual acquisitions."""
import numpy as np
import pytest
from scipy import ndimage

from heads import SIZE, STILL, noise, series, slow_noise, write
from support import EVENTS, SCANS, TR, write_events


@pytest.fixture
def fit(case):
    return lambda *magnitudes, **flags: case.fit(magnitude=list(magnitudes), phase=None, **flags)


def echo(milliseconds):
    body = 1 + 0.02 * slow_noise(9) * milliseconds / 30
    return abs(STILL[..., None] * body * np.exp(-milliseconds / 45) + 5 * noise(milliseconds))


@pytest.mark.parametrize("names, sidecars", [
    (["s_echo-1_bold", "s_echo-2_bold"], [None, None]),
    (["a", "b"], [{"EchoTime": 0.014}, {"EchoTime": 0.03}]),
    (["a", "b"], [None, None]),
])
def test_echoes_given_as_runs_are_told_from_names_sidecars_or_their_noise(fit, tmp_path, names, sidecars):
    files = [write(tmp_path, name, echo(time), sidecar=sidecar)
             for name, time, sidecar in zip(names, (14, 30), sidecars)]
    assert fit(*files).record["warning_codes"].count("echoes-given-as-runs") == 1
    assert fit(*files, echo_times="14,30").record["warnings"] == []


def test_echoes_in_the_wrong_order_are_told_from_the_decay(fit, tmp_path):
    files = [write(tmp_path, str(time), echo(time)) for time in (30, 14)]
    assert fit(*files, echo_times="14,30").record["warning_codes"] == ["echoes-out-of-order"]
    assert fit(*files, echo_times="30,14").record["warning_codes"] == []


def test_the_flag_settles_an_echo_time_that_was_copied_to_every_sidecar(fit, tmp_path):
    files = [write(tmp_path, str(time), echo(time), sidecar={"EchoTime": 0.014}) for time in (14, 30)]
    assert fit(*files, echo_times="14,30").record["warnings"] == []


def test_a_later_echos_own_events_are_refused(case, tmp_path):
    files = [write(tmp_path, str(time), echo(time)) for time in (14, 30)]
    events = [case.flags["events"], write_events(tmp_path / "other.tsv", EVENTS[1:])]
    case.refuses("other.tsv", "first echo", magnitude=files, phase=None, events=events, echo_times="14,30")


def low_rank(values, kept=6):
    """Each block of voxels keeps only its largest components."""
    for corner in np.ndindex(4, 5, 3):
        box = tuple(slice(n * side, (n + 1) * side) for n, side in zip(corner, (7, 6, 6)))
        left, sizes, right = np.linalg.svd(values[box].reshape(-1, SCANS), full_matrices=False)
        values[box] = (left[:, :kept] * sizes[:kept] @ right[:kept]).reshape(values[box].shape)
    return values


@pytest.mark.parametrize("change", [low_rank, lambda values: ndimage.gaussian_filter(values, (0.9, 0.9, 0.9, 0))])
def test_denoised_or_smoothed_images_get_a_warning(fit, tmp_path, change):
    assert "denoised-or-smoothed" in fit(write(tmp_path, "filtered", change(series()))).record["warning_codes"]
    raw = fit(write(tmp_path, "raw", series())).record
    assert raw["warnings"] == [] and raw["runs"][0]["own_noise_share"] == pytest.approx(1, abs=0.15)


def test_a_3d_readout_stands_for_the_middle_of_its_tr(fit, tmp_path):
    volume = fit(write(tmp_path, "3d", series(), sidecar={"MRAcquisitionType": "3D"}))
    middle = fit(write(tmp_path, "2d", series()), slice_time_ref=0.5)
    assert np.array_equal(volume.map("mag", "z"), middle.map("mag", "z"))


def test_slice_times_that_no_scanner_reaches_are_not_used(fit, tmp_path):
    times = np.arange(SIZE[2]) * TR / SIZE[2] / 1000
    out = fit(write(tmp_path, "run", series(), sidecar={"SliceTiming": list(times)}))
    assert out.record["warning_codes"] == ["slice-times-unused"] and out.warns("1000")


@pytest.mark.parametrize("scans, code, flag", [(np.s_[:2], "dark-first-scans", "drop_first"),
                                               (np.s_[-2:], "dark-last-scans", "drop_last")])
def test_scans_without_excitation_are_named_as_such(fit, tmp_path, scans, code, flag):
    values = series()
    values[..., scans] = 15 * np.hypot(noise(5), noise(6))[..., :2]
    file = write(tmp_path, "run", values)
    assert fit(file).record["warning_codes"] == [code]
    assert fit(file, **{flag: 2}).record["warning_codes"] == []
