"""Motion, bad scans and echoes through the built program and the package, on a simulated head."""
import json

import nibabel as nib
import numpy as np
import pandas as pd
import pytest
from scipy.spatial.transform import Rotation

import cvmp
import heads
from support import SCANS, Output, load, response, run, save

NAMES = ["trans_x", "trans_y", "trans_z", "rot_x", "rot_y", "rot_z"]
QUICK = ["--iterations", 100, "--max-mcse", 0, "--shams", 0, "--no-report"]


@pytest.fixture(scope="module")
def head(tmp_path_factory):
    folder = tmp_path_factory.mktemp("head") / "raw"
    run("simulate-head", "--scans", 60, "--motion", 2, "--effect", 2, "--echoes", 3, "--output", folder)
    return folder


def echo(head, number=2):
    return [word for flag, part in (("--magnitude", "mag"), ("--phase", "phase"))
            for word in (flag, head / f"echo-{number}_part-{part}_bold.nii")]


def fit(folder, *flags):
    run("fit", *flags, *QUICK, "--output", folder)
    return Output(folder)


def table(path):
    return pd.read_csv(path, sep="\t")


def pose_error(found, truth):
    return np.sqrt((((found[NAMES] - truth[NAMES]) * [1, 1, 1, 50, 50, 50]) ** 2).sum(axis=1).mean())


def test_the_poses_and_the_corrected_series_are_saved(head, tmp_path):
    out = fit(tmp_path / "out", *echo(head), "--events", head / "events.tsv", "--save-corrected", "--drop-last", 2)
    motion = table(out.folder / "motion.tsv")
    assert list(motion) == [*NAMES, "framewise_displacement"] and len(motion) == 58
    assert pose_error(motion, table(head / "true_motion.tsv")[:58]) < 0.1
    steps = (motion[NAMES].diff().abs() * [1, 1, 1, 50, 50, 50]).sum(axis=1)
    assert np.allclose(motion.framewise_displacement, steps, atol=1e-5)
    assert np.allclose(table(out.folder / "design.tsv")[NAMES], motion[NAMES], atol=1e-6)
    assert out.record["runs"][0]["motion"]["resampled"] and not out.record["warnings"]

    # A typical voxel then varies by the thermal noise alone, a sixtieth of 1000, and the edges lose most of theirs.
    quiet = (load(out.folder / "mask.nii.gz") > 0) & (load(head / "true_beta1.nii") == 0)
    corrected, raw = load(out.folder / "desc-corrected_part-mag_bold.nii.gz"), load(head / "echo-2_part-mag_bold.nii")
    after, before = corrected[quiet].std(axis=1), raw[quiet].std(axis=1)
    assert corrected.shape[3] == 58 and np.median(after) < 1000 / 60 * 1.05
    assert np.percentile(after, 95) < np.percentile(before, 95) / 3
    assert abs(load(out.folder / "desc-corrected_part-phase_bold.nii.gz")).max() <= np.float32(np.pi)


def test_oblique_sagittal_storage_gives_the_same_maps(head, tmp_path):
    plain = fit(tmp_path / "plain", *echo(head), "--events", head / "events.tsv")
    tilt = nib.affines.from_matvec(Rotation.from_euler("xz", [0.4, 0.2]).as_matrix())
    flags = []
    for flag, path in zip(echo(head)[::2], echo(head)[1::2]):
        image, sidecar = nib.load(path), json.loads(path.with_suffix(".json").read_text())
        flags += [flag, save(tmp_path / path.name, np.moveaxis(image.dataobj, 2, 0),
                             affine=tilt @ image.affine[:, [2, 0, 1, 3]],
                             sidecar={**sidecar, "SliceEncodingDirection": "i"})]
    turned = fit(tmp_path / "turned", *flags, "--events", head / "events.tsv")
    for part in ("mag", "phase"):
        assert abs(np.moveaxis(turned.map(part, "z", "tap"), 0, 2) - plain.map(part, "z", "tap")).std() < 0.02
    found, expected = (table(out.folder / "motion.tsv") for out in (turned, plain))
    assert np.allclose(found.trans_x, expected.trans_z, atol=0.01)


def test_echoes_from_the_program_and_from_arrays_agree(head, tmp_path):
    tables = ["--events", head / "events.tsv", "--slice-timing", "off"]
    out = fit(tmp_path / "out", *echo(head, 1), *echo(head, 2), *echo(head, 3), "--echo-times", "14,30,46", *tables)
    (record,) = out.record["runs"]
    assert record["echoes"]["reference_time_ms"] == 30 and len(record["echo_inputs"]) == 3
    assert len(table(out.folder / "motion.tsv")) == 60

    arrays = {name: [load(head / f"echo-{n}_part-{part}_bold.nii") for n in (1, 2, 3)]
              for name, part in (("magnitude", "mag"), ("phase", "phase"))}
    result = cvmp.fit(**arrays, events=head / "events.tsv", tr=2, echo_times=[14, 30, 46], shams=0, iterations=100,
                      max_mcse=0, affine=nib.load(head / "true_beta1.nii").affine)
    assert len(result.runs) == 1 and np.array_equal(result["tap"].phase.z, out.map("phase", "z", "tap"))


def test_echoes_out_of_order_are_refused_by_name(head, tmp_path):
    done = run("fit", *echo(head, 2), *echo(head, 1), "--echo-times", "14,30", "--events", head / "events.tsv",
               "--output", tmp_path / "out", code=2)
    assert "echo-2_part-mag_bold.nii" in done.stderr and "EchoTime of 30 ms" in done.stderr


def test_a_bad_scan_is_numbered_as_in_its_file(head, tmp_path):
    image = nib.load(head / "echo-2_part-mag_bold.nii")
    magnitude = image.get_fdata(dtype="f4")
    magnitude[:, :, 9, 30] = 0
    flags = ["--magnitude", save(tmp_path / "m.nii", magnitude, affine=image.affine), "--events", head / "events.tsv"]
    out = fit(tmp_path / "out", *flags, "--drop-first", 4)
    (bad,) = out.record["runs"][0]["bad_scans"]
    assert bad["scan"] == 31 and 10 in bad["slices"]
    assert table(out.folder / "design.tsv").bad_scan_31.to_numpy().nonzero()[0].tolist() == [26]
    untouched = fit(tmp_path / "off", *flags, "--motion", "off", "--bad-scans", "off")
    assert untouched.record["runs"][0]["bad_scans"] is None and not (untouched.folder / "motion.tsv").exists()


@pytest.mark.parametrize("scans, moves, flags", [
    (100, {2: 0.9}, []), (100, {30: 0.9}, ["--drop-first", 11, "--drop-last", 9]), (100, {57: 0.9}, []),
    (100, {80: 0.9}, []), (100, {10: 0.9, 25: 2.6}, []), (100, {10: 0.9, 70: 2.6}, []), (45, {41: 0.9}, []),
    (100, {}, []), (64, {}, []), (45, {}, [])])
def test_gzipped_runs_that_start_again_give_the_bits_of_plain_files(tmp_path, scans, moves, flags):
    """The head moves early, late or in the last batch, so far that the run starts again, or never."""
    lying = {shift: heads.anatomy((shift, 0, 0, 0, 0, 0))[0] for shift in (0, *moves.values())}
    shifts = [max([0, *(shift for first, shift in moves.items() if scan >= first)]) for scan in range(scans)]
    magnitude = np.abs(np.stack([lying[shift] for shift in shifts], -1) + 8 * heads.noise(1, heads.SIZE + (scans,)))
    np.savetxt(tmp_path / "task.txt", np.arange(scans) // 6 % 2)
    results = []
    for ending in ("nii", "nii.gz"):
        files = [save(tmp_path / f"{name}.{ending}", values, affine=heads.affine())
                 for name, values in (("mag", magnitude), ("phase", 0.02 * heads.noise(2, magnitude.shape)))]
        out = fit(tmp_path / ending, "--magnitude", files[0], "--phase", files[1], "--phase-range", -np.pi, np.pi,
                  "--regressor", tmp_path / "task.txt", "--save-corrected", *flags)
        assert json.loads((out.folder / "fit.json").read_text())["runs"][0]["motion"]["resampled"] == bool(moves)
        results.append({path.name: path.read_bytes() for path in out.folder.glob("*.gz")})
    assert results[0] == results[1] and any("corrected" in name or "bold" in name for name in results[0])


@pytest.mark.parametrize("is_everywhere", [False, True])
def test_after_realignment_only_a_field_that_follows_the_task_is_said_to(case, is_everywhere):
    scans = [heads.anatomy((0.012 * scan, 0.5 * np.sin(scan / 7), 0, 0, 0, 0)) for scan in range(SCANS)]
    base, ball = (np.stack(images, -1) for images in zip(*scans))
    y = base * np.exp(0.08j * np.maximum(ball, is_everywhere) * response("face"))
    y += 10 * (heads.noise(1) + 1j * heads.noise(2))
    output = case.fit(magnitude=heads.write(case.folder, "m", abs(y)), phase=heads.write(case.folder, "p", np.angle(y)))
    assert output.record["runs"][0]["motion"]["resampled"]
    assert ("field-follows-task" in output.record["warning_codes"]) == is_everywhere
