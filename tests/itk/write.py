"""Writes this folder's files with SimpleITK 2.5, which the tests themselves do not need.

double.h5 and float.h5 are one composite of an affine and a field of displacements, as ANTs writes them. affine.txt has
a centre. places.json has where ITK sends some places of a template through both, in NIfTI's axes.
"""
import json
from pathlib import Path

import h5py
import numpy as np
import SimpleITK as itk

HERE, LPS = Path(__file__).parent, np.array([-1.0, -1, 1])


def affine(angles, scale, shift, centre):
    rotation = np.reshape(itk.Euler3DTransform((0, 0, 0), *angles).GetMatrix(), (3, 3))
    return itk.AffineTransform((rotation * scale).ravel(), shift, centre)


def main():
    rng = np.random.default_rng(1)
    field = itk.GetImageFromArray(3 * rng.normal(size=(5, 7, 6, 3)), isVector=True)
    field.SetSpacing((38, 39, 42))
    field.SetOrigin((97, 118, -82))
    field.SetDirection((-1, 0, 0, 0, -1, 0, 0, 0, 1))
    warp = itk.CompositeTransform([affine((0.1, -0.05, 0.03), (0.95, 0.9, 0.97), (3, -9, 4), (2, 15, 6)),
                                   itk.DisplacementFieldTransform(field)])
    rigid = affine((-0.06, 0.02, 0.08), 1, (-5, 12, -8), (10, -4, 7))
    itk.WriteTransform(warp, str(HERE / "double.h5"))
    itk.WriteTransform(rigid, str(HERE / "affine.txt"))

    # SimpleITK writes only doubles. ANTs with --float writes this, and ITK before version 5 these names.
    with h5py.File(HERE / "double.h5") as old, h5py.File(HERE / "float.h5", "w") as new:
        for name, group in old["TransformGroup"].items():
            kind = group["TransformType"][0].replace(b"double", b"float")
            new.create_dataset(f"TransformGroup/{name}/TransformType", data=[kind], dtype=h5py.string_dtype("ascii"))
            for key in set(group) - {"TransformType"}:
                new.create_dataset(f"TransformGroup/{name}/{key.replace('Transform', 'Tranform')}", data=group[key],
                                   dtype="f8" if "Fixed" in key else "f4", compression="gzip")

    template = 5.0 * rng.integers(-11, 12, (150, 3))
    reference = [LPS * rigid.TransformPoint(warp.TransformPoint(LPS * place)) for place in template]
    known = dict(template=template.tolist(), reference=np.round(reference, 4).tolist())
    (HERE / "places.json").write_text(json.dumps(known) + "\n")


if __name__ == "__main__":
    main()
