"""nibabel images and pandas tables, as they are after other work has been done with them."""
import base64
import inspect
import pickle
import unicodedata
import warnings

import nibabel as nib
import numpy as np
import pandas as pd
import pytest

import cvmp
from support import AFFINE, EVENTS, SCANS, TR, Output, response, save

TABLE = pd.DataFrame(EVENTS, columns=["onset", "duration", "trial_type"])


def saved(folder, **inputs):
    cvmp.fit(**{"events": TABLE, **inputs}).save(folder / "saved", overwrite=True, no_report=True)
    return Output(folder / "saved")


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_get_fdata_keeps_the_sidecar(case, dtype):
    image = nib.load(save(case.folder / "m.nii", abs(case.y), "i2", tr=0, sidecar={"RepetitionTime": 2}))
    image.get_fdata(dtype=dtype)
    assert saved(case.folder, magnitude=image).record["settings"]["tr"] == 2


def test_changes_to_the_cached_values_are_used_and_the_lost_sidecar_is_named(case):
    image = nib.load(save(case.folder / "m.nii", abs(case.y), sidecar={"RepetitionTime": 2}))
    before = saved(case.folder, magnitude=image).map("mag", "effect").max()
    image.get_fdata(dtype="f4")[:] *= 2
    with pytest.warns(UserWarning, match="m.json is not read"):
        assert saved(case.folder, magnitude=image).map("mag", "effect").max() == pytest.approx(2 * before, rel=0.01)


def test_get_fdata_keeps_the_imaginary_part(case):
    image = nib.load(save(case.folder / "y.nii", case.y, "c8"))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        real = image.get_fdata()
    saved(case.folder, complex=image).assert_right()
    real += 1
    with pytest.raises(ValueError, match="only the real part"):
        cvmp.fit(complex=image, events=TABLE)


def test_a_data_frame_is_read_as_its_file_would_be(case):
    forms = [unicodedata.normalize(form, "é") for form in ("NFC", "NFD")]
    names = [c if c == "face" else forms[o > 80] for o, _, c in EVENTS]
    events = TABLE.assign(trial_type=names, Trial_Type=0, modulation=np.nan)
    confounds = pd.DataFrame({"Unnamed: 0": range(SCANS), "csf": np.random.default_rng(1).normal(size=SCANS)})
    out = saved(case.folder, complex=case.y, tr=2, events=events, confounds=confounds)
    out.assert_right()
    assert [name for name in out.record["runs"][0]["columns"] if "drift" not in name] == [
        "face", forms[0], "csf", "constant"]


def test_a_result_gives_images_and_data_frames_and_shows_itself(case):
    result = cvmp.fit(case.y, events=case.flags["events"], tr=TR, affine=AFFINE, output=case.folder / "saved")
    face = result["face"]
    for image, name in [(face.magnitude.image(), "contrast-face_part-mag_desc-confirmed_stat-z_statmap"),
                        (face.magnitude.image("percent"), "contrast-face_part-mag_stat-percent_statmap"),
                        (face.image("regions"), "contrast-face_desc-clusters_dseg"),
                        (face.image("vein"), "contrast-face_desc-vein_probseg"),
                        (face.image("source"), "contrast-face_part-phase_stat-source_statmap"),
                        (face.image("tissue_percent"), "contrast-face_part-mag_desc-tissue_stat-percent_statmap"),
                        (result.runs[0].image(), "part-mag_stat-baseline_statmap")]:
        saved = nib.load(case.folder / "saved" / f"{name}.nii.gz")
        assert np.array_equal(image.dataobj, saved.dataobj) and np.allclose(image.affine, saved.affine)
        assert image.get_data_dtype() == saved.get_data_dtype()
    with pytest.raises(ValueError, match="no map 'percent' here"):
        face.phase.image("percent")
    assert result.table.equals(pd.read_csv(case.folder / "saved/confirmed.tsv", sep="\t"))
    assert len(face.table) == 2 and result["house"].table.empty
    assert np.allclose(result.design["face"], response("face"), atol=1e-3)
    assert result.motion.equals(pd.read_csv(case.folder / "saved/motion.tsv", sep="\t"))
    assert result.methods.startswith("Task activation was mapped")

    page = result._repr_html_()
    assert base64.b64encode((case.folder / "saved/overview.png").read_bytes()).decode() in page
    copy = pickle.loads(pickle.dumps(result))
    assert all("percent_change" in shown._repr_html_() for shown in (result, copy, face))
    assert not any(" at 0x" in repr(held) for held in (face, face.phase, result.runs[0]))


def test_a_data_frame_of_regressors_names_the_conditions(case):
    result = cvmp.fit(case.y, regressor=pd.DataFrame({name: response(name) for name in ("face", "house")}), tr=TR)
    assert list(result) == ["face", "house"] and result["face"].confirmed.any()
    assert list(cvmp.fit(case.y, regressor=pd.DataFrame({"face": response("face")}), tr=TR)) == ["task"]


@pytest.mark.parametrize("function", [cvmp.fit, cvmp.bids])
def test_every_setting_is_a_real_keyword(case, function):
    assert set(case.fit().record["settings"]) <= set(inspect.signature(function).parameters)


@pytest.mark.parametrize("kind", [pd.Series, np.array])
def test_a_series_or_an_array_serves_as_a_list(case, kind):
    second = save(case.folder / "m.nii", abs(case.y[..., ::-1]))

    def fit(listed):
        return cvmp.fit(listed([str(case.flags["magnitude"]), str(second)]), contrast=listed(["face", "house"]),
                        events=listed([str(case.flags["events"])] * 2), f_contrast={"f": listed(["face", "house"])},
                        slices=listed([9, 13]), shams=0).info

    assert fit(kind)["contrasts"] == fit(list)["contrasts"]
