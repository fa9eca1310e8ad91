"""What the tests of `cvmp group` share: small maps, a way to fit them, and plain statistics."""
import itertools

import numpy as np
import pandas as pd
from scipy import stats

from support import Output, run, save

SHAPE, CUBE = (12, 10, 8), np.s_[2:6, 2:6, 2:6]
AFFINE = np.diag([3.0, 3, 4, 1])


class Group:
    def __init__(self, folder):
        self.folder, self.count = folder, 0

    def arguments(self, estimates, errors=None, table=None, smooth=0, **flags):
        self.count += 1
        words = ["group", "--output", self.folder / f"out{self.count}", "--smooth", smooth, "--no-report"]
        for name, maps in dict(estimate=estimates, error=errors).items():
            if maps is not None:
                is_array = isinstance(maps, np.ndarray)
                paths = [save(self.folder / f"{name}.nii", maps, affine=AFFINE)] if is_array else maps
                words += [f"--{name}", *paths]
        if table is not None:
            pd.DataFrame(table).to_csv(self.folder / "people.tsv", sep="\t", index=False, na_rep="n/a")
            words += ["--table", self.folder / "people.tsv"]
        return words + [word for name, value in flags.items() for word in (f"--{name.replace('_', '-')}", value)]

    def fit(self, *maps, env=None, **flags):
        return self.run(self.arguments(*maps, **flags), env)

    def run(self, words, env=None):
        run(*words, env=env)
        return self.last()

    def last(self):
        return Output(self.folder / f"out{self.count}")

    def refuses(self, text, *maps, **flags):
        assert text in run(*self.arguments(*maps, **flags), code=2).stderr
        assert not (self.folder / f"out{self.count}").exists()


def noise(subjects, seed=0, shape=SHAPE):
    return np.random.default_rng(seed).normal(size=(*shape, subjects)).astype("f4").astype(float)


def as_z(t, degrees_of_freedom):
    return np.sign(t) * stats.norm.isf(stats.t.sf(abs(t), degrees_of_freedom))


def family_wise_p(output, contrast="mean", part="mag"):
    return 10.0 ** -output.map(f"{part}_desc-fwe", "logp", contrast)


def least_squares_t(y, design, column):
    inverse = np.linalg.inv(design.T @ design)
    slopes = y @ design @ inverse
    variance = ((y - slopes @ design.T) ** 2).sum(-1) / (len(design) - design.shape[1])
    return slopes[..., column] / np.sqrt(variance * inverse[column, column])


def flipped_p(y, design, column, statistic=abs):
    """Each voxel's family-wise p under every sign flip of the residuals of the other columns. Near ties count."""
    others = np.delete(design, column, 1)
    residuals = y - y @ others @ np.linalg.pinv(others)
    degrees = len(design) - design.shape[1]
    maps = [statistic(as_z(least_squares_t(residuals * (*signs, 1), design, column), degrees))
            for signs in itertools.product([1, -1], repeat=len(design) - 1)]
    return (np.max(maps, (1, 2, 3)) >= maps[0][..., None] * (1 - 2e-4)).mean(-1)
