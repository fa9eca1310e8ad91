"""The Python package."""
import gc
import multiprocessing
import os
import pickle
import signal as signals
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import nibabel as nib
import numpy as np
import pandas as pd
import pytest

import cvmp
from support import AFFINE, EVENTS, ROOT, SHAPE, Output, response, save, signal, truth

TABLE = pd.DataFrame(EVENTS, columns=["onset", "duration", "trial_type"])
Y, X = signal().astype("c8"), response("face")


def phase_prob(*data, **keywords):
    return cvmp.fit(*data, **{"events": TABLE, "tr": 2, **keywords})["face"].phase.prob


def test_every_form_of_the_data_gives_the_programs_bits(case):
    path = save(case.folder / "y.nii", Y, "c8")
    expected = case.fit(magnitude=None, phase=None, complex=path, seed=7).map("phase", "prob")
    reversed_view = np.ascontiguousarray(Y[::-1, :, :, ::-1])[::-1, :, :, ::-1]
    for data in (Y, np.asfortranarray(Y), Y.astype("c16"), Y.astype(">c8"), reversed_view, path, str(path),
                 nib.load(path), nib.Nifti1Image(Y, AFFINE), Y.tolist()):
        assert np.array_equal(phase_prob(data, seed=7), expected)
    assert np.array_equal(phase_prob(real=Y.real, imag=np.asfortranarray(Y.imag, "f8"), seed=7), expected)
    assert np.array_equal(phase_prob(magnitude=case.flags["magnitude"], phase=np.angle(case.y).astype("f4")),
                          case.fit().map("phase", "prob"))


def test_every_form_of_events_gives_the_same_bits(case):
    by_condition = {name: [(o, d) for o, d, c in EVENTS if c == name] for name in ("face", "house")}
    for events in (case.flags["events"], TABLE.to_dict("list"), by_condition, TABLE.rename(columns=str.title)):
        assert np.array_equal(phase_prob(Y, events=events), phase_prob(Y))
    with pytest.warns(cvmp.FitWarning, match="1 rows .* left out"):
        assert np.array_equal(phase_prob(Y, events=TABLE.reindex(range(len(TABLE) + 1))), phase_prob(Y))


def test_a_changed_image_is_read_from_memory(case):
    image = nib.load(case.flags["magnitude"])
    image.get_fdata()[:9] = 0
    assert cvmp.fit(image, events=TABLE).mask.sum() == 7 * 12 * 4
    image = nib.load(case.flags["magnitude"])
    image.header.set_zooms((2, 2.5, 4, 2.25))
    assert cvmp.fit(image, events=TABLE).info["settings"]["tr"] == 2.25


def test_results_are_arrays_images_and_folders(case):
    stages = []
    result = cvmp.fit(Y, events=TABLE, tr=2, affine=AFFINE, contrast={"face": "face", "a b": "face-house"},
                      progress=lambda stage, fraction: stages.append(stage), output=case.folder / "o")
    assert list(result) == ["face", "a b"] and result["aB"] is result["a b"] and "chains" in stages
    assert np.array_equal(result["face"].dseg, truth()) and np.array_equal(result["face"].phase.active, truth() == 2)
    assert result.runs[0].noise[result.mask].mean() == pytest.approx(20, rel=0.05)
    Output(case.folder / "o").assert_right()
    assert np.allclose(result.image(result.mask).affine, nib.load(case.folder / "o/mask.nii.gz").affine)
    with pytest.raises(ValueError, match="not empty"):
        result.save(case.folder / "o")
    assert np.array_equal(pickle.loads(pickle.dumps(result))["face"].magnitude.z, result["face"].magnitude.z)


def test_slices_masks_confounds_and_runs():
    flat = cvmp.fit(Y[:, :, 1], regressor=X, tr=2, mask=truth()[:, :, 1] > 0, confounds=np.sin(np.arange(90)))
    assert np.array_equal(flat["task"].dseg, truth()[:, :, 1]) and flat.mask.sum() == 32
    both = cvmp.fit([Y, signal(1)], regressor=[X, X], tr=2, confounds=[{"c": np.cos(np.arange(90))}, None], model="ri")
    assert np.array_equal(both["task"].complex.active, truth() > 0) and both["task"].phase is None
    assert len(both.runs) == 2 and both.mask.shape == SHAPE


@pytest.mark.parametrize("changes, cause", [
    (dict(tr=None), "--tr"), (dict(regressor=X[:50]), "50 rows"), (dict(regressor=None), "--events"),
    (dict(data=None), "Give the data"), (dict(data=Y[0, 0, 0]), "shape"), (dict(data=Y[:0]), "at least 1"),
    (dict(data="absent.nii"), "no such file"), (dict(data=np.array([["a"]])), "array of numbers"),
    (dict(mask=np.ones((3, 3))), "3x3x1"), (dict(seeed=1), "no option 'seeed'"), (dict(seed=1.5), "whole number"),
    (dict(regressor=None, events={"when": 3}), "events must be"), (dict(affine=np.eye(3)), "4x4"),
    (dict(regressor=np.c_[X, X]), "one column"), (dict(data=[Y, Y], confounds={"c": X}), "list of 2"),
    (dict(data=Y * np.nan), "no voxel"), (dict(contrast="a\0"), "null")])
def test_bad_input_is_a_value_error(changes, cause):
    with pytest.raises(ValueError, match=cause):
        cvmp.fit(**{"data": Y, "regressor": X, "tr": 2, **changes})


def test_ctrl_c_and_a_raising_callback_stop_an_endless_fit():
    def interrupt(stage, fraction):
        if stage == "chains" and fraction == 0 and not sent:
            sent.append(os.kill(os.getpid(), signals.SIGINT))

    sent = []
    with pytest.raises(KeyboardInterrupt):
        cvmp.fit(Y, regressor=X, tr=2, iterations=10_000_000, progress=interrupt)
    with pytest.raises(ZeroDivisionError):
        cvmp.fit(Y, regressor=X, tr=2, iterations=10_000_000, progress=lambda *_: 1 / 0)
    for thread in threading.enumerate():
        if thread.name == "cvmp":
            thread.join(5)
            assert not thread.is_alive()


def fit_in_child(queue):
    try:
        queue.put(phase_prob(Y).sum())
    except RuntimeError as error:
        queue.put(str(error))


def test_a_forked_child_gets_an_error_and_a_spawned_one_an_answer():
    expected, answers = phase_prob(Y).sum(), {}
    for method in ("fork", "spawn"):
        context = multiprocessing.get_context(method)
        queue = context.Queue()
        child = context.Process(target=fit_in_child, args=(queue,))
        child.start()
        answers[method] = queue.get(timeout=60)
        child.join(60)
        assert child.exitcode == 0
    assert "forked" in answers["fork"] and answers["spawn"] == expected


def test_threads_that_fit_at_once_get_their_own_answers():
    def fit(seed):
        return phase_prob(signal(seed), seed=seed)

    with ThreadPoolExecutor(4) as pool:
        assert all(np.array_equal(found, fit(seed)) for seed, found in enumerate(pool.map(fit, range(8))))


@pytest.mark.release
def test_a_thousand_fits_do_not_grow_the_process():
    def resident_after(fits):
        for _ in range(fits):
            cvmp.fit(Y, regressor=X, tr=2, iterations=20, max_mcse=0)
        gc.collect()
        return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")

    before = resident_after(300)
    assert resident_after(1000) - before < 10e6


@pytest.mark.release
@pytest.mark.parametrize("bits", ["128", "256"])
def test_the_library_picks_narrower_builds_and_stays_silent(bits):
    script = ("import cvmp, support; r = cvmp.fit(support.signal(), regressor=support.response('face'), tr=2);"
              "print(r.info['engine']['vector_bits'], (r['task'].dseg == support.truth()).all())")
    paths = os.pathsep.join([str(ROOT / "native/python/src"), str(ROOT / "tests/python")])
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True,
                          env={**os.environ, "CVMP_VECTOR_BITS": bits, "PYTHONPATH": paths})
    assert (done.stdout, done.stderr) in [(f"{width} True\n", "") for width in (bits, "128")]


def test_a_refused_output_is_found_before_the_fit(case):
    stages = []
    with pytest.raises(ValueError, match="not empty"):
        cvmp.fit(**case.flags, output=case.folder, progress=lambda stage, _: stages.append(stage))
    assert stages == []
