"""Images and phase codings as people bring them, through the program."""
import gzip
import re
import resource
import struct

import nibabel as nib
import numpy as np
import pytest

from support import AFFINE, SCANS, SHAPE, load, run, save, signal, truth


def patched(path, offset, form, *values):
    content = bytearray(path.read_bytes())
    struct.pack_into(form, content, offset, *values)
    path.write_bytes(content)
    return path


def test_the_clean_run_gives_the_truth_on_its_own_grid(case):
    out = case.fit(no_report=None)
    out.assert_right()
    assert not out.kinds("house").any() and out.record["warnings"] == []
    assert sorted(path.name for path in out.folder.iterdir()) == sorted(out.record["files"])
    mask = load(out.folder / "mask.nii.gz")
    assert mask.sum() == 14 * 12 * 4
    for path in out.folder.glob("*.nii.gz"):
        assert nib.load(path).shape == SHAPE and np.allclose(nib.load(path).affine, AFFINE)
        assert np.isfinite(load(path)).all() and not load(path)[mask == 0].any()


@pytest.mark.parametrize("name, kind", [
    ("a.nii.gz", nib.Nifti1Image), ("a.nii", nib.Nifti2Image), ("A.NII.GZ", nib.Nifti2Image),
    ("a.hdr", nib.Nifti1Pair), ("a.img.gz", nib.Nifti2Pair), ("A.IMG", nib.Nifti1Pair)])
def test_containers_give_the_same_bits(case, name, kind):
    path = save(case.folder / name, abs(case.y), kind=kind)
    assert np.array_equal(case.fit(magnitude=path).map("mag", "prob"), case.fit().map("mag", "prob"))


def test_big_endian_extensions_and_gzip_members(case):
    header = nib.Nifti1Header(endianness=">")
    header.extensions.append(nib.nifti1.Nifti1Extension("comment", b"x" * 5000))
    content = nib.Nifti1Image(abs(case.y).astype(">f4"), AFFINE, header).to_bytes()
    path = case.folder / "members.nii.gz"
    path.write_bytes(b"".join(gzip.compress(content[i:i + 70_001]) for i in range(0, len(content), 70_001)))
    assert np.array_equal(case.fit(magnitude=path, tr=2).map("mag", "prob"), case.fit().map("mag", "prob"))


def test_analyze_keeps_nibabels_affine(case):
    images = {part: save(case.folder / f"{part}.hdr", getattr(case.y, part), kind=nib.AnalyzeImage)
              for part in ("real", "imag")}
    out = case.fit(magnitude=None, phase=None, **images)
    out.assert_right()
    assert np.allclose(nib.load(out.folder / "mask.nii.gz").affine, nib.load(images["real"]).affine)


@pytest.mark.parametrize("dtype", ["u1", "i1", "i2", "u2", "i4", "u4", "i8", "u8", "f8"])
def test_every_real_type_with_scaling(case, dtype):
    offset = 128 if dtype[0] == "i" else 0
    path = save(case.folder / "a.nii", np.round(abs(case.y) / 5) - offset, dtype)
    case.fit(magnitude=patched(path, 112, "<ff", 5, 5 * offset)).assert_right()


@pytest.mark.parametrize("slope", [0, np.nan])
def test_a_slope_of_zero_or_nan_is_no_scaling(case, slope):
    patched(case.flags["magnitude"], 112, "<ff", slope, 300)
    case.fit().assert_right()


@pytest.mark.parametrize("dtype, code", [("c8", 32), ("c16", 1792), (np.clongdouble, 2048)])
def test_complex_images(case, dtype, code):
    path = save(case.folder / "c.nii", case.y, "c8")
    path.write_bytes(path.read_bytes()[:352] + case.y.astype(dtype).tobytes("F"))
    patched(path, 70, "<hh", code, 8 * np.dtype(dtype).itemsize)
    case.fit(magnitude=None, phase=None, complex=path).assert_right()
    case.refuses("c.nii", "--complex", magnitude=path)


@pytest.mark.parametrize("encode, sidecar, flags", [
    (lambda p: p % (2 * np.pi), None, {}),
    (lambda p: np.unwrap(p, axis=0) + 8 * np.pi, {"Units": "rad"}, {}),
    (lambda p: np.clip(2 * np.round(p * 2048 / np.pi), -4096, 4094), {"Units": "arbitrary"}, {}),
    (lambda p: np.round(p * 4096 / np.pi), {"Units": "rad"}, {}),
    (lambda p: np.round(p * 2048 / np.pi + 2048) % 4096, None, {}),
    (lambda p: np.round(p * 1000), None, {}),
    (np.degrees, None, {}),
    (lambda p: np.degrees(p) % 360, None, {}),
    (lambda p: p * 32768 / np.pi, None, {"phase_range": (-32768, 32768)}),
    (lambda p: (p + np.arange(4)[:, None] * 2.1) % (2 * np.pi), None, {})])
def test_every_phase_coding_gives_the_same_calls_and_effects(case, encode, sidecar, flags):
    coded = case.fit(phase=save(case.folder / "p.nii", encode(np.angle(case.y)), sidecar=sidecar), **flags)
    clean = case.fit()
    assert np.array_equal(coded.kinds(), clean.kinds())
    assert np.allclose(coded.map("phase", "effect"), clean.map("phase", "effect"), atol=2e-3)
    assert any("are read as" in note for note in coded.record["notes"])


def test_phase_is_not_guessed_or_believed_blindly(case):
    case.refuses("p.nii", "--phase-range", phase=save(case.folder / "p.nii", np.angle(case.y) * 600))
    integers = save(case.folder / "q.nii", np.round(np.angle(case.y) * 4096 / np.pi), sidecar={"Units": "rad"})
    assert case.fit(phase=integers).warns("which are not radians")


def test_the_sform_leads_and_both_forms_pass_to_the_output(case):
    qform = np.diag([2.0, 2.5, 4, 1])
    path = save(case.folder / "a.nii", abs(case.y), change=lambda image: image.set_qform(qform, 1, update_affine=False))
    image = nib.load(path)
    written = nib.load(case.fit(magnitude=path).folder / "mask.nii.gz")
    for form in ("get_qform", "get_sform"):
        (found, code), (given, given_code) = getattr(written, form)(coded=True), getattr(image, form)(coded=True)
        assert np.allclose(found, given) and code == given_code > 0


def test_a_mask_of_one_voxel_and_empty_parcels(case):
    mask = np.zeros(SHAPE)
    mask[5, 5, 1] = 1
    assert case.fit(mask=save(case.folder / "one.nii", mask)).kinds().sum() == 1
    mask[12, 10, 2] = 1
    out = case.fit(mask=save(case.folder / "two.nii", mask, "u1"), parcels=12)
    assert np.array_equal(out.kinds(), truth() * mask) and out.record["convergence"]["parcels"] == 2
    assert case.fit(mask="none").record["voxels"] == np.prod(SHAPE)
    case.refuses("empty.nii", "mask is empty", mask=save(case.folder / "empty.nii", 0 * mask))


def test_magnitude_alone_says_so(case):
    out = case.fit(phase=None)
    assert np.array_equal(out.kinds(), truth() == 1) and not list(out.folder.glob("*part-phase*"))
    assert out.record["settings"]["model"] == "mo" and any("no phase" in note for note in out.record["notes"])
    case.refuses("--model mp needs complex data", phase=None, model="mp")


def test_another_grid_or_affine_shows_both(case):
    case.refuses("m.nii", "18x16x3", "18x16x4", mask=save(case.folder / "m.nii", np.ones((18, 16, 3))))
    case.refuses("p.nii", "x80", "x90", phase=save(case.folder / "p.nii", np.angle(case.y)[..., :80]))
    moved = AFFINE + np.eye(4, k=3) * 7
    case.refuses("q.nii", "0 37;", "0 30;", phase=save(case.folder / "q.nii", np.angle(case.y), affine=moved))


def test_images_that_are_something_else_say_what(case):
    folder, (magnitude, phase) = case.folder, (case.flags["magnitude"], case.flags["phase"])
    case.refuses("swapped", magnitude=phase, phase=magnitude)
    unsigned = save(folder / "u.nii", np.round(np.angle(case.y) * 2048 / np.pi + 2048) % 4096, "u2")
    case.refuses("swapped", magnitude=unsigned, phase=magnitude)
    case.refuses("swapped", magnitude=save(folder / "sub-1_part-phase_bold.nii", abs(case.y)))
    case.refuses("same file", phase=magnitude)
    case.refuses("twice", phase=save(folder / "copy.nii", abs(case.y)))
    case.refuses("v.nii", "3-D", magnitude=save(folder / "v.nii", abs(case.y)[..., 0]), phase=None)
    case.refuses("RGB", magnitude=patched(save(folder / "rgb.nii", abs(case.y)), 70, "<h", 128))
    case.refuses("CIFTI", magnitude=patched(save(folder / "cifti.nii", abs(case.y)), 68, "<h", 3002))
    case.refuses("no such file", magnitude=folder / "absent.nii")
    case.refuses("folder", magnitude=folder)
    for text, cause in [("version https://git-lfs.github.com/spec/v1\n", "Git LFS"), ("", "empty"),
                        ("/annex/objects/MD5E-s1--a.nii.gz\n", "git-annex"), ("hello" * 200, "not a NIfTI")]:
        (folder / "x.nii.gz").write_text(text)
        case.refuses("x.nii.gz", cause, magnitude=folder / "x.nii.gz")
    (folder / "link.nii.gz").symlink_to("../.git/annex/objects/aa/bb/x")
    case.refuses("link.nii.gz", "git-annex", magnitude=folder / "link.nii.gz")


@pytest.mark.parametrize("name, damage", [
    ("t.nii", lambda b: b[:-1]), ("t.nii.gz", lambda b: b[:len(b) // 2]), ("t.nii.gz", lambda b: b[:-4]),
    ("t.nii.gz", lambda b: b[:90_000] + bytes([b[90_000] ^ 1]) + b[90_001:])])
def test_truncated_and_corrupt_files(case, name, damage):
    path = save(case.folder / name, abs(case.y))
    path.write_bytes(damage(path.read_bytes()))
    case.refuses(name, "truncated", magnitude=path)


def limit_address_space():
    resource.setrlimit(resource.RLIMIT_AS, (2_000_000 * 1024,) * 2)


@pytest.mark.parametrize("size, cause", [(30000, "outside the limits"), (400, "truncated")])
def test_a_header_that_claims_too_much_is_refused_before_any_allocation(case, size, cause):
    case.fit().assert_right()
    run(*case.arguments(), preexec_fn=limit_address_space)
    patched(case.flags["magnitude"], 42, "<hhh", size, size, size)
    assert cause in run(*case.arguments(), code=2, preexec_fn=limit_address_space).stderr


def test_a_job_beyond_the_memory_limit_is_refused_with_its_estimate(case):
    path = patched(case.flags["magnitude"], 42, "<hhhh", 128, 128, 64, 900)
    with open(path, "ab") as sparse:
        sparse.truncate(352 + 4 * 128 * 128 * 64 * 900)
    message = run(*case.arguments(phase=None, mask="none"), code=2, preexec_fn=limit_address_space).stderr
    assert 3775 < int(re.search(r"mag.nii: the fit needs about (\d+) MB", message)[1]) < 2 * 3775  # The series' size.


def test_noise_scans_and_bright_scans_are_named_and_can_be_dropped(case):
    y = np.concatenate([case.y, signal(1)[..., :3] * 0.02], axis=-1)
    y[..., :2] *= 1.4
    images = dict(magnitude=save(case.folder / "m.nii", abs(y)), phase=save(case.folder / "p.nii", np.angle(y)))
    warned = case.fit(**images)
    assert warned.warns("--drop-last 3") and warned.warns("--drop-first 2")
    dropped = case.fit(**images, drop_first=2, drop_last=3)
    dropped.assert_right()
    assert dropped.record["warnings"] == [] and dropped.record["runs"][0]["scans"] == SCANS - 2
