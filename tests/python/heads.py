"""A small textured head that can lie anywhere, for the tests of whole studies."""
import numpy as np
from scipy import signal as filters
from scipy.spatial.transform import Rotation

from support import SCANS, response, save

SIZE, MM = (28, 30, 18), 3.0
FROM_CENTRE = np.indices(SIZE) - (np.array(SIZE)[:, None, None, None] - 1) / 2
WAVES = np.random.default_rng(3).normal(size=(12, 4)) * [0.5, 0.5, 0.5, 3]


def rigid(pose):
    """Shifts in mm and rotations in degrees, as a matrix."""
    matrix = np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = Rotation.from_euler("xyz", pose[3:], degrees=True).as_matrix(), pose[:3]
    return matrix


def affine(pose=(0,) * 6, mm=MM):
    """The header of slices in which a head that did not move has this pose."""
    centred = np.diag([mm, mm, mm, 1])
    centred[:3, 3] = -mm * (np.array(SIZE) - 1) / 2
    return np.linalg.inv(rigid(pose)) @ centred


def anatomy(pose=(0,) * 6):
    """The head's brightness, and the share of each voxel that responds."""
    back = np.linalg.inv(rigid(pose))
    x, y, z = at = np.tensordot(back[:3, :3], FROM_CENTRE, 1) + back[:3, 3, None, None, None] / MM
    inside = 1 / (1 + np.exp(np.minimum(18 * (np.sqrt((x / 10) ** 2 + (y / 11) ** 2 + (z / 6) ** 2) - 1), 50)))
    texture = sum(np.sin(np.tensordot(wave[:3], at, 1) + wave[3]) for wave in WAVES)
    ball = 1 / (1 + np.exp(np.minimum(3 * (np.sqrt((x + 4) ** 2 + (y - 2) ** 2 + z ** 2) - 3), 50)))
    return 1000 * inside * (1 + 0.06 * texture), ball


STILL, SHARE = anatomy()
HEAD, BALL = STILL > 500, SHARE > 0.8


def noise(seed, shape=SIZE + (SCANS,)):
    return np.random.default_rng(seed).normal(size=shape)


def slow_noise(seed):
    return filters.lfilter([0.8], [1, -0.6], noise(seed))


def series(pose=(0,) * 6, seed=1, effect=0.03, task=None, sigma=15):
    """The magnitude. A task has a value for each scan, or for each slice and scan."""
    base, ball = anatomy(pose)
    task = response("face") if task is None else task
    clean = base[..., None] * (1 + effect * ball[..., None] * task)
    return np.hypot(clean + sigma * noise(seed, clean.shape), sigma * noise(seed + 100, clean.shape))


def write(folder, name, values, pose=(0,) * 6, mm=MM, **options):
    return save(folder / f"{name}.nii", values, affine=affine(pose, mm), **options)
