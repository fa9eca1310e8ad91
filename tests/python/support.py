"""What the tests of the built products share: the program, and a small run with known truth."""
import json
import os
import subprocess
from pathlib import Path

import nibabel as nib
import numpy as np
import pytest
from scipy import stats

ROOT = Path(__file__).resolve().parents[2]
# CVMP_DIST points the tests at another build, and CVMP_PROGRAM at a program alone, such as `dotnet build` leaves.
DIST = Path(os.environ.get("CVMP_DIST", ROOT / "artifacts" / "dist")).resolve()
CVMP = Path(os.environ.get("CVMP_PROGRAM", DIST / "bin" / "cvmp")).resolve()
SHARED = ROOT.parent / "shared"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="The reference data in ../shared are absent.")
CPU_FLAGS = Path("/proc/cpuinfo").read_text().split()

AFFINE = np.array([[-2.0, 0.1, 0, 30], [0.1, 2.5, 0, -20], [0, 0, 4, 5], [0, 0, 0, 1]])
TR, SCANS, SHAPE = 2.0, 90, (18, 16, 4)
EVENTS = [(onset, 12.0, "face" if i % 2 == 0 else "house") for i, onset in enumerate(range(8, 170, 26))]
MAGNITUDE_REGION, PHASE_REGION = np.s_[4:8, 4:8, 1:3], np.s_[10:14, 8:12, 1:3]


def run(*arguments, code=0, env=None, **options):
    done = subprocess.run([CVMP, *map(str, arguments)], capture_output=True, text=True, timeout=120,
                          env={**os.environ, **(env or {})}, **options)
    assert done.returncode == code, done.stderr
    assert "   at " not in done.stderr and "A fault in cvmp" not in done.stderr
    return done


def response(condition, scans=SCANS):
    """SPM's response to a condition's blocks, in closed form."""
    def rise(t):
        return (stats.gamma.cdf(np.clip(t, 0, 32), 6) - stats.gamma.cdf(np.clip(t, 0, 32), 16) / 6) * 1.2

    t = np.arange(scans) * TR
    return sum(rise(t - onset) - rise(t - onset - length) for onset, length, name in EVENTS if name == condition)


def signal(seed=0):
    """A head on a dark background, whose phase wraps, with a magnitude region and a phase region for `face`."""
    rng = np.random.default_rng(seed)
    magnitude, phase = np.zeros(SHAPE + (SCANS,)), np.zeros(SHAPE + (SCANS,))
    magnitude[2:-2, 2:-2] = 1000
    magnitude[MAGNITUDE_REGION] += 100 * response("face")
    phase += np.linspace(-5, 5, SHAPE[0])[:, None, None, None]
    phase[PHASE_REGION] += 0.1 * response("face")
    return magnitude * np.exp(1j * phase) + 20 * (rng.normal(size=phase.shape) + 1j * rng.normal(size=phase.shape))


def truth():
    kinds = np.zeros(SHAPE, "u1")
    kinds[MAGNITUDE_REGION], kinds[PHASE_REGION] = 1, 2
    return kinds


def save(path, values, dtype="f4", affine=AFFINE, tr=TR, kind=nib.Nifti1Image, sidecar=None, change=None):
    image = kind(np.asarray(values).astype(dtype), affine, dtype=dtype)
    if hasattr(image.header, "set_xyzt_units"):
        image.header.set_xyzt_units("mm", "sec")
    if image.ndim == 4:
        image.header.set_zooms(image.header.get_zooms()[:3] + (tr,))
    if change:
        change(image)
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    image.to_filename(path)
    if sidecar is not None:
        Path(str(path).split(".nii")[0] + ".json").write_text(json.dumps(sidecar))
    return Path(path)


def write_events(path, events=EVENTS):
    Path(path).write_text("onset\tduration\ttrial_type\n" + "".join("%s\t%s\t%s\n" % row for row in events))
    return Path(path)


def load(path):
    return np.asarray(nib.load(path).dataobj)


class Output:
    def __init__(self, folder, prefix=""):
        self.folder, self.prefix = Path(folder), prefix
        self.record = json.loads((self.folder / f"{prefix}fit.json").read_text())

    def map(self, part, stat, contrast="face"):
        return load(self.folder / f"{self.prefix}contrast-{contrast}_part-{part}_stat-{stat}_statmap.nii.gz")

    def kinds(self, contrast="face"):
        return load(self.folder / f"{self.prefix}contrast-{contrast}_dseg.nii.gz")

    def warns(self, text):
        return any(text in warning for warning in self.record["warnings"])

    def assert_right(self, contrast="face"):
        assert np.array_equal(self.kinds(contrast)[truth() > 0], truth()[truth() > 0])
        assert np.count_nonzero(self.kinds(contrast)[truth() == 0]) <= 1
        assert self.map("mag", "effect", contrast)[MAGNITUDE_REGION].mean() == pytest.approx(100, rel=0.06)
        assert self.map("phase", "effect", contrast)[PHASE_REGION].mean() == pytest.approx(0.1, rel=0.06)


class Case:
    """The small run as clean files in a folder. A fit replaces some of its flags; None leaves one out."""

    def __init__(self, folder):
        self.folder, self.y, self.fits = folder, signal(), 0
        self.flags = dict(magnitude=save(folder / "mag.nii", abs(self.y)), events=write_events(folder / "events.tsv"),
                          phase=save(folder / "phase.nii", np.angle(self.y)))

    def arguments(self, **changes):
        self.fits += 1
        words = ["fit"]
        for name, values in {"output": self.folder / f"out{self.fits}", **self.flags, **changes}.items():
            for value in values if isinstance(values, list) else [] if values is None else [values]:
                flag = "--" + name.replace("_", "-")
                words += [flag] if value is True else [flag, *value] if isinstance(value, tuple) else [flag, value]
        return [str(word) for word in words]

    def fit(self, env=None, **changes):
        run(*self.arguments(**{"no_report": True, **changes}), env=env)
        return Output(changes.get("output", self.folder / f"out{self.fits}"))

    def refuses(self, *texts, **changes):
        before = set(self.folder.iterdir())
        message = run(*self.arguments(**changes), code=2).stderr
        assert all(text in message for text in texts), message
        assert set(self.folder.iterdir()) == before


def with_signal(case, y, **changes):
    """The case's fit of another complex series, with its report."""
    return case.fit(**{"no_report": None, **changes}, magnitude=save(case.folder / "m.nii", abs(y)),
                    phase=save(case.folder / "p.nii", np.angle(y)))


def write_study(root, subjects=("01", "02", "03"), broken="02"):
    """Top-level sidecars and events, two runs each, and a truncated image in the broken subject."""
    root.mkdir()
    (root / "dataset_description.json").write_text('{"Name": "test", "BIDSVersion": "1.10.0"}')
    (root / "task-see_bold.json").write_text(json.dumps({"RepetitionTime": TR}))
    write_events(root / "task-see_events.tsv")
    for number, subject in enumerate(subjects):
        for index in (1, 2):
            y, stem = signal(10 * number + index), root / f"sub-{subject}/func/sub-{subject}_task-see_run-{index}"
            save(f"{stem}_part-mag_bold.nii.gz", abs(y), tr=0)
            last = save(f"{stem}_part-phase_bold.nii.gz", np.angle(y), tr=0)
        if subject == broken:
            last.write_bytes(last.read_bytes()[:50_000])
    return root
