"""Damaged values, series that are not one series, phase codings that fit by chance, and masks."""
import nibabel as nib
import numpy as np
import pytest
from scipy import ndimage

import heads
from support import SCANS, SHAPE, load, save, signal

X = np.linspace(-1, 1, SHAPE[0])[:, None, None, None]
HEAD = abs(signal()).mean(-1) > 500


def scaled(slope, intercept=0):
    return lambda image: image.header.set_slope_inter(slope, intercept)


def with_phase(case, values, flags=None, **image):
    return case.fit(phase=save(case.folder / "p.nii", values, **image), **(flags or {}))


def alone(case, values, flags=None, **image):
    return case.fit(magnitude=save(case.folder / "m.nii", values, **image), phase=None, **(flags or {}))


def test_clean_images_in_any_coding_get_no_warning(case):
    phase = np.angle(case.y)
    for values, dtype in ((phase, "f4"), (phase * 4096 / np.pi, "i2"), (np.degrees(phase) % 360, "f4")):
        assert with_phase(case, values, dtype=dtype).record["warnings"] == []
    assert alone(case, abs(case.y) * 0.2, dtype="u1").record["warnings"] == []
    parts = {name: save(case.folder / f"{name}.nii", getattr(case.y, name), "i2") for name in ("real", "imag")}
    assert case.fit(magnitude=None, phase=None, **parts).record["warnings"] == []


@pytest.mark.parametrize("per_turn, dtype, image", [
    (2 * np.pi, "f4", dict(change=scaled(0.00117))), (2, "f4", {}), (1, "f4", {}), (7200, "i2", {})])
def test_a_phase_that_wraps_before_a_full_turn_names_its_range(case, per_turn, dtype, image):
    out = with_phase(case, np.angle(case.y) * per_turn / (2 * np.pi), dtype=dtype, **image)
    assert out.warns("p.nii") and out.warns("--phase-range") and out.warns("wrap around after")


def test_the_range_that_the_warning_names_settles_it(case):
    out = with_phase(case, np.angle(case.y) / np.pi, flags=dict(phase_range=(-1, 1)))
    out.assert_right()
    assert out.record["warnings"] == []


def test_unwrapped_radians_do_not_pass_for_degrees(case):
    unwrapped = np.angle(case.y * np.exp(-5j * X)) + 170 * X
    assert with_phase(case, unwrapped).warns("--phase-range")


def test_a_range_that_is_filled_without_a_wrap_is_in_doubt(case):
    siemens = (np.angle(case.y * np.exp(-5j * X)) + 2.85 * X * 17 / 13) * 4096 / np.pi * HEAD[..., None]
    assert with_phase(case, siemens * 0.76, dtype="i2").warns("never wrap around")


def test_a_phase_that_did_not_fit_its_type(case):
    assert with_phase(case, np.round(np.angle(case.y)), dtype="i2").warns("rounded to an integer type")
    assert with_phase(case, (np.angle(case.y) * 4095 / np.pi).clip(0), dtype="u2").warns("clipped")


def test_a_phase_that_is_not_this_magnitudes(case):
    assert with_phase(case, np.roll(np.angle(case.y), 8, axis=1)).warns("Does this phase belong to")
    other_echo = save(case.folder / "echo.nii", np.minimum(abs(signal(1)) * 3.5, 4095), "i2")
    assert case.fit(phase=other_echo).warns("looks like a magnitude image")


@pytest.mark.parametrize("dtype, gain, cause", [
    ("i2", 24, "overflowed"), ("u2", 65.5, "overflowed"), ("u1", 0.256, "overflowed"), ("i2", 0.01, "rounded")])
def test_integers_that_did_not_fit_their_type(case, dtype, gain, cause):
    values = abs(case.y) * gain
    if gain == 24:
        values[6:9, 6:9] *= 1.6
    out = alone(case, values.astype("i8"), dtype=dtype)
    assert out.warns("m.nii") and out.warns(cause)


def test_a_ceiling_is_named(case):
    assert alone(case, np.minimum(abs(case.y) * (3.8 + 0.4 * X), 4095), dtype="i2").warns("clipped")


def test_real_and_imaginary_parts_that_do_not_match(case):
    def fit(real, imag, **image):
        return case.fit(magnitude=None, phase=None, real=save(case.folder / "r.nii", real, **image),
                        imag=save(case.folder / "i.nii", imag))

    assert fit(case.y.real, case.y.imag, change=scaled(2)).warns("stray scl_slope")
    assert fit(abs(case.y), np.angle(case.y)).warns("--magnitude and --phase")
    assert fit(case.y.real + 2048, case.y.imag, dtype="u2").warns("lost its scl_inter")


def test_the_intercept_of_complex_values_is_explained(case):
    path = save(case.folder / "y.nii", case.y - 300, "c8", change=scaled(1, 300))
    out = case.fit(magnitude=None, phase=None, complex=path)
    out.assert_right()
    assert out.warns("added to the real part alone")


def tapered(y):
    """A head whose slices differ in size, as real ones do."""
    return abs(y) * (abs(X) < np.array([0.8, 0.6, 0.45, 0.3])[:, None]) + 5


@pytest.mark.parametrize("mix, warning", [
    (lambda m: m.reshape(*SHAPE[:2], SCANS, SHAPE[2]).transpose(0, 1, 3, 2), "its scans are not alike"),
    (lambda m: m.transpose(0, 1, 3, 2).reshape(*SHAPE[:2], -1)[..., :-SCANS].reshape(*SHAPE[:2], SCANS, 3)
     .transpose(0, 1, 3, 2), "first scans show different things"),
    (lambda m: m * np.tile([1, 0.85, 0.72], SCANS // 3), "cycle of 3 scans"),
    (lambda m: m * np.repeat([1, 0.7], SCANS // 2), "at scan 46"),
    (lambda m: np.concatenate([m[..., :45], np.angle(signal())[..., :45] + np.pi], -1), "at scan 46"),
    (lambda m: np.repeat(m[..., :45], 2, -1), "only repeat"),
])
def test_a_series_that_is_not_one_series(case, mix, warning):
    assert alone(case, mix(tapered(case.y))).warns(warning)


def test_drift_and_a_bad_scan_leave_it_one_series(case):
    values = tapered(case.y) * np.linspace(1, 0.92, SCANS)
    values[..., 40] *= 0.6
    assert not alone(case, values).warns("more than one kind")


def test_names_and_sidecars_that_show_two_runs(case):
    def fit(names=("m", "p"), sidecars=(None, None)):
        paths = [save(case.folder / f"{name}.nii", values, sidecar=sidecar)
                 for name, values, sidecar in zip(names, (abs(case.y), np.angle(case.y)), sidecars)]
        return case.fit(magnitude=paths[0], phase=paths[1])

    assert fit(("sub-1_run-1_part-mag_bold", "sub-1_run-2_part-phase_bold")).warns("the same run")
    assert not fit(("sub-1_run-1_part-mag_bold", "sub-1_run-01_part-phase_bold")).record["warnings"]
    out = fit(sidecars=({"EchoTime": 0.014, "AcquisitionTime": "10:02:1.5", "ImageType": ["ORIGINAL", "P"]},
                        {"EchoTime": 0.038, "AcquisitionTime": "10:09:40.25"}))
    assert out.warns("EchoTime") and out.warns("AcquisitionTime") and out.warns("ImageType")


def test_masks_that_are_not_0_and_1(case):
    def fit(values):
        return case.fit(mask=save(case.folder / "mask.nii", values))

    labels = fit(HEAD * (1 + np.arange(SHAPE[2])))
    assert np.array_equal(load(labels.folder / "mask.nii.gz"), HEAD) and not labels.record["warnings"]
    assert any("values from 1 to 4" in note for note in labels.record["notes"])
    assert fit(ndimage.gaussian_filter(HEAD * 1.0, 1)).warns("hardly a brain")
    assert fit(ndimage.shift(HEAD * 1.0, (0.4, 0, 0))).warns("negative")
    assert fit(~HEAD).warns("inverted")


def test_maps_say_what_their_values_are(case):
    folder = case.fit().folder
    for name, intent in {"contrast-face_part-mag_stat-z_statmap": "z score", "contrast-face_dseg": "label",
                         "contrast-face_part-phase_stat-effect_statmap": "estimate"}.items():
        assert nib.load(folder / f"{name}.nii.gz").header.get_intent()[0] == intent


def test_two_images_of_one_mean_in_a_file_are_warned_of(case):
    head = case.y[2:-2, 2:-2, :, :45]
    other = abs(head) * 1.4 ** np.sign(np.arange(12) - 5.5)[:, None, None]
    both = save(case.folder / "m.nii", np.concatenate([abs(head), other], -1))
    assert "unlike-halves" in case.fit(magnitude=both, phase=None).record["warning_codes"]


def test_leading_noise_scans_are_not_blamed_on_the_phases_coding(case):
    y = heads.series() * np.exp(0.2j * heads.FROM_CENTRE[0][..., None] + 0.015j * heads.noise(7))
    y[..., :3] = 15 * (heads.noise(8) + 1j * heads.noise(9))[..., :3]
    output = case.fit(magnitude=heads.write(case.folder, "m", abs(y)), phase=heads.write(case.folder, "p", np.angle(y)))
    assert output.record["warning_codes"] == ["dark-first-scans"]
