"""nibabel images and pandas tables, as they are after other work has been done with them."""
import unicodedata
import warnings

import nibabel as nib
import numpy as np
import pandas as pd
import pytest

import cvmp
from support import EVENTS, SCANS, Output, save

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
