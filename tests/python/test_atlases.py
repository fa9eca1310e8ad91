"""The names of atlases as they are shipped, and headers that leave a side or a size in doubt."""
import nibabel as nib
import numpy as np
import pandas as pd
import pytest

from brains import Person, write_template
from support import AFFINE, SHAPE, save

LPS = np.diag([-1.0, -1, 1, 1])
QUICK = dict(phase=None, contrast="face", shams=0, iterations=20, max_mcse=0, motion="off")
RIGHT = {1: "Area 4", 2: "Insular Cortex", 3: "Area 17"}


def fit(case, image, table, text, labels=(1, 2, 3), **options):
    atlas = np.zeros(SHAPE)
    atlas[2:6], atlas[6:10], atlas[10:16] = labels
    path = save(case.folder / image, atlas, "i4", **options)
    (case.folder / table).write_text(text)
    output = case.fit(atlas=path, **QUICK)
    regions = pd.read_csv(output.folder / "regions.tsv", sep="\t")
    return dict(zip(regions["index"], regions.region)), output.record["warning_codes"]


def lines(form, shift=0, start="", end=""):
    return start + "".join(form.format(label=label + shift, name=name) for label, name in RIGHT.items()) + end


def fsl(kind, shift):
    return lines('<label index="{label}" x="1">{name}</label>', shift, f"<atlas><header><type>{kind}</type><images>"
                 "<summaryimagefile>/HO/HO-maxprob-thr25-2mm</summaryimagefile></images></header><data>",
                 "</data></atlas>")


@pytest.mark.parametrize("image, table, text", [
    ("a.nii", "a.txt", lines("{label} {name}\n")),
    ("a.nii", "a.txt", lines("{label} {name} 200 18 40 0\n", start="#No. Label Name: R G B A\n0 Unknown 0 0 0 0\n")),
    ("a.nii", "a.txt", lines('  {label}  200 18 40  1 1 1  "{name}"\n', start='# A\n0 0 0 0 0 0 0 "Clear Label"\n')),
    ("a.nii", "a.txt", lines("{name}\n{label} 200 18 40 255\n")),
    ("a.nii", "a.txt", lines("F{label}\t{name}\t{label}\n")),
    ("a.nii", "a.txt", lines("{name}\n")),
    ("a.nii", "a.txt", lines("{label} {name}\n", start="index name\n")),
    ("a.nii", "a.csv", lines("{label},{name}\n", shift=-1, start=",name\n")),
    ("a.nii", "a.xml", lines("<label><index>{label}</index><name>{name}</name></label>", 0, "<atlas>", "</atlas>")),
    ("HO/HO-maxprob-thr0-2mm.nii.gz", "HO.xml", fsl("Probabalistic", -1)),
    ("HO/HO-maxprob-thr25-2mm.nii.gz", "HO.xml", fsl("Label", 0)),
    ("tpl-X_res-02_atlas-HO_desc-th25_dseg.nii.gz", "tpl-X_atlas-HO_dseg.tsv",
     lines("{label}\t{name}\t48, 94, 35\n", shift=-1, start="index\tname\txyz\n"))])
def test_each_layout_gives_the_true_names(case, image, table, text):
    assert fit(case, image, table, text) == (RIGHT, [])


@pytest.mark.parametrize("table, text", [
    ("a.tsv", lines("{label}\t{name}\n", -1, "index\tname\n", "3\tPole\n")),
    ("a.txt", lines("{name}\n", end="Pole\n"))])
def test_names_that_may_be_shifted_are_not_used(case, table, text):
    assert fit(case, "a.nii", table, text) == ({label: f"label {label}" for label in RIGHT}, ["atlas-names-doubtful"])


def test_another_atlases_table_is_not_inherited_and_huge_labels_are_refused(case):
    _, codes = fit(case, "tpl-X_atlas-HO_dseg.nii", "tpl-X_dseg.tsv", lines("{label}\t{name}\n"))
    assert codes == ["atlas-lacks-names"]
    case.refuses("big.nii", "too large", atlas=save(case.folder / "big.nii", np.full(SHAPE, 182305689), "u4"))


def with_forms(sform, sform_code, qform=None, qform_code=0):
    def change(image):
        image.set_qform(qform, qform_code)
        image.set_sform(sform, sform_code)
    return change


def test_a_templates_atlas_on_a_scanners_run_and_doubtful_sides_are_warned_of(case):
    def codes(run, atlas):
        save(case.flags["magnitude"], abs(case.y), change=run)
        return fit(case, "a.nii", "a.txt", lines("{label} {name}\n"), change=atlas)[1]

    scanner, mirror = with_forms(AFFINE, 1), AFFINE @ np.diag([-1, 1, 1, 1])
    assert codes(scanner, with_forms(AFFINE, 4)) == ["atlas-needs-template"]
    assert codes(with_forms(AFFINE, 4), with_forms(AFFINE, 4)) == codes(scanner, scanner) == []
    assert codes(scanner, with_forms(AFFINE, 1, mirror, 1)) == ["sides-unknown"]
    assert codes(with_forms(AFFINE, 1, mirror, 1), scanner) == ["sides-unknown"]


def test_a_registered_run_without_forms_or_sizes_is_warned_of_and_a_transform_follows_itks_form(case):
    person, template = Person(1, scans=60), write_template(case.folder / "t.nii")

    def register(change):
        path = save(case.folder / "m.nii", abs(person.y), affine=person.affine, change=change)
        return case.fit(magnitude=path, template=template, warp="off", **QUICK)

    assert "sides-unknown" in register(with_forms(None, 0)).record["warning_codes"]
    assert "voxel-sizes-lost" in register(with_forms(np.eye(4), 2)).record["warning_codes"]

    # ITK places this run by its qform, which lies elsewhere.
    qform = nib.affines.from_matvec(np.eye(3), (30, -20, 10)) @ person.affine
    text = (register(with_forms(person.affine, 2, qform, 1)).folder / "from-boldref_to-template_mode-image_xfm.txt")
    numbers = np.array(text.read_text().splitlines()[3].split()[1:], float)
    to_run = LPS @ nib.affines.from_matvec(numbers[:9].reshape(3, 3), numbers[9:]) @ LPS
    assert person.error(np.linalg.inv(to_run), qform) < 1.2
