"""The estimates of runs and trials against least squares done here, and the response's shape against the truth."""
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, stats

import cvmp
from brains import Person, write_template
from support import MAGNITUDE_REGION, PHASE_REGION, SHAPE, load, save, signal, write_events

SCANS, TR = 200, 1.5
PLAIN = dict(tr=TR, mask="none", motion="off", bad_scans="off", field_correction="off", high_pass=0, shams=0)


def regressor(onset, duration=1.0, late=0.0, times=TR * np.arange(SCANS)):
    def rise(t):
        return (stats.gamma.cdf(np.clip(t, 0, 32), 6) - stats.gamma.cdf(np.clip(t, 0, 32), 16) / 6) * 1.2

    return rise(times - onset - late) - rise(times - onset - duration - late)


def rapid(seed):
    rng = np.random.default_rng(seed)
    onsets = np.cumsum(rng.uniform(2, 7, 60)).round(2)
    return pd.DataFrame(dict(onset=onsets, duration=1.0, trial_type=rng.choice(["a", "b"], 60), rt=rng.normal(size=60)))


def series(change, correlation=0.0, seed=0, shape=(8, 8, 4)):
    """Percent of the magnitude, and as many hundredths of a radian."""
    noise = np.random.default_rng(seed).normal(scale=2, size=(2, *shape, SCANS))
    for t in range(1, SCANS):
        noise[..., t] += correlation * noise[..., t - 1]
    return (1000 + 10 * change + noise[0]) * np.exp(0.01j * change + 0.001j * noise[1])


def separate(events, y, correlation, times):
    """Each trial beside the rest of its condition and the other condition, by generalised least squares."""
    whiten = np.linalg.inv(np.linalg.cholesky(linalg.toeplitz(correlation ** np.arange(SCANS))))
    columns = np.array([regressor(onset, times=times) for onset in events.onset])
    for trial, own in enumerate(columns):
        others = [columns[(events.trial_type == name) & (events.index != trial)].sum(0) for name in "ab"]
        yield np.linalg.lstsq(whiten @ np.transpose([own, *others, np.ones(SCANS)]), whiten @ y.T, rcond=None)[0][0]


@pytest.mark.parametrize("noise, correlation, tolerance", [("white", 0, 0.02), ("ar2", 0.5, 0.15)])
def test_trials_are_least_squares_separate_at_each_slices_time(noise, correlation, tolerance):
    events, delays = rapid(1), [0, 0.75, 0.375, 1.125]
    amplitudes = np.random.default_rng(2).normal(1, 0.1 if correlation else 1, 60)
    change = np.array([sum(size * regressor(onset, late=-delay) for onset, size in zip(events.onset, amplitudes))
                       for delay in delays])
    y = series(change, correlation)
    result = cvmp.fit(y, events=events, slice_timing=delays, noise=noise, save_estimates="trials", **PLAIN)
    for part, values in [("mag", abs(y) / 10), ("phase", np.angle(y))]:
        image, table = result.estimates(part)
        assert table[["onset", "trial_type"]].equals(events[["onset", "trial_type"]]) and set(table.run) == {1}
        for k, delay in enumerate(delays):
            expected = list(separate(events, values[:, :, k].reshape(64, -1), correlation,
                                     TR * np.arange(SCANS) + delay))
            ours = image.get_fdata()[:, :, k].reshape(64, -1).T
            assert np.std(ours - expected) + abs(np.mean(ours - expected)) < tolerance * np.std(expected)


def test_a_trial_includes_its_modulator_and_one_that_was_not_scanned_is_nan():
    events = rapid(3)
    change = sum((2 + rt) * regressor(onset) for onset, rt in zip(events.onset, events.rt))
    more = pd.DataFrame(dict(onset=[1.0, 298.0], duration=1.0, trial_type=["once", "a"], rt=[np.nan, 0]))
    result = cvmp.fit(series(change + 5 * regressor(1)), events=pd.concat([events, more]), modulator="rt",
                      contrast="a", save_estimates="trials", **PLAIN)
    image, table = result.estimates()
    means = image.get_fdata().mean((0, 1, 2))
    assert np.allclose(means[:-1], [5, *(2 + events.rt)], atol=0.3) and np.isnan(means[-1])
    assert list(table.estimable) == ["yes"] * 61 + ["no"]
    tiny = cvmp.fit(series(change), events=events.assign(rt=events.rt / 1e4), modulator="rt", contrast="a",
                    **{**PLAIN, "shams": 20, "mask": np.arange(256).reshape(8, 8, 4) < 200})
    assert tiny.responses.query("trial_type == 'a_x_rt' and part == 'mag'").estimate.max() / 1e4 == pytest.approx(
        regressor(0).max(), rel=0.2)
    assert sum("1 of 62 saved estimates" in note for note in result.notes) == 1


def test_runs_have_each_conditions_estimate_in_their_own_percent(case):
    second = 3 * signal(1)
    output = case.fit(magnitude=[case.flags["magnitude"], save(case.folder / "m2.nii", abs(second))],
                      phase=[case.flags["phase"], save(case.folder / "p2.nii", np.angle(second))],
                      save_estimates="runs")
    table = pd.read_csv(output.folder / "runs.tsv", sep="\t")
    assert list(zip(table.run, table.trial_type)) == [(1, "face"), (1, "house"), (2, "face"), (2, "house")]
    for part, region, size in [("mag", MAGNITUDE_REGION, 10), ("phase", PHASE_REGION, 0.1)]:
        estimates = load(output.folder / f"desc-runs_part-{part}_stat-estimate_statmap.nii.gz")
        assert estimates[region].mean((0, 1, 2)) == pytest.approx([size, 0, size, 0], abs=0.05 * size)
    np.savetxt(case.folder / "x.txt", np.arange(90) // 10 % 2)
    case.refuses("needs --events", events=None, regressor=case.folder / "x.txt", save_estimates="trials")
    case.refuses("--model mp or mo", model="ri", save_estimates="runs")


@pytest.mark.parametrize("late", [0, 2])
def test_overlapping_responses_keep_their_own_shapes_and_errors(tmp_path, late):
    events = rapid(4)
    change = sum(regressor(onset, late=late - 1) for onset in events.query("trial_type == 'a'").onset)
    atlas = save(tmp_path / "a.nii", 1 + np.arange(256).reshape(8, 8, 4) // 4, "i2", np.eye(4))
    with pytest.warns(cvmp.FitWarning, match="name"):
        result = cvmp.fit(series(change, 0.3), events=events, slice_timing=[1, 1, 0.9, 1.1], affine=np.eye(4),
                          atlas=atlas, **PLAIN)
    for part, size in [("mag", 1), ("phase", 0.01)]:
        shapes = result.responses.query("part == @part").groupby(["trial_type", "seconds"])
        mean = shapes.estimate.mean()
        truth = size * regressor(0, late=late, times=mean["a"].index.to_numpy())
        assert mean["a"].idxmax() == pytest.approx(5.5 + late, abs=TR)
        assert np.allclose(mean["a"], truth, atol=0.15 * truth.max()) and abs(mean["b"]).max() < 0.1 * truth.max()
        assert 0.8 < np.median(shapes.estimate.std() / shapes.error.mean()) < 1.15  # Over the 64 regions.


def test_confirmed_regions_have_responses_in_blocks_that_leave_no_baseline(case):
    events = [(onset, 10, "face") for onset in range(10, 170, 20)]
    block = sum(regressor(onset, 10, times=2.0 * np.arange(90)) for onset, *_ in events)
    y = np.random.default_rng(0).normal(1000, 20, (*SHAPE, 90))
    y[MAGNITUDE_REGION] += 50 * block
    output = case.fit(magnitude=save(case.folder / "m.nii", y), phase=None,
                      events=write_events(case.folder / "e.tsv", events))
    shape = pd.read_csv(output.folder / "responses.tsv", sep="\t").query("region == 'face:1'")
    assert (abs(shape.estimate - 5 * regressor(0, 10, times=shape.seconds)) < 0.5 + 3 * shape.error).all()
    assert shape.error.max() < 1 and shape.seconds.max() >= 28


def test_python_has_the_folder_without_saving_and_a_group_takes_results(tmp_path):
    template, results = write_template(tmp_path / "t.nii"), []
    for seed in range(3):
        person = Person(seed, scans=60)
        results.append(cvmp.fit(magnitude=abs(person.y), affine=person.affine, tr=2, template=template, warp="off",
                                events=write_events(tmp_path / "e.tsv"), save_estimates="runs", shams=20))
    result = results[0]
    result.save(tmp_path / "out")
    assert sorted([*result.files, "fit.json"]) == sorted(path.name for path in (tmp_path / "out").iterdir())
    for maps, name, ending in [(result["face"].magnitude, "z", "contrast-face_part-mag_stat-z_statmap"),
                               (result["face"], "regions", "contrast-face_desc-clusters_dseg"),
                               (result.runs[0], "noise", "part-mag_stat-noise_statmap")]:
        saved = load(tmp_path / f"out/space-template_{ending}.nii.gz")
        assert np.array_equal(maps.image(name, space="template").dataobj, saved)
    with pytest.raises(ValueError, match="anat="):
        result["face"].image(space="T1w")
    copy = pickle.loads(pickle.dumps(result))
    assert copy.estimates()[1].equals(result.estimates()[1]) and copy.responses.equals(result.responses)

    group = cvmp.group(results, contrast="face", smooth=0)
    percents = np.array([fit["face"].magnitude.image("percent", "template").get_fdata() for fit in results])
    estimate = group.image("estimate").get_fdata()
    assert np.corrcoef(estimate[estimate != 0], percents.mean(0)[estimate != 0])[0, 1] > 0.9
    assert estimate.max() == pytest.approx(percents.mean(0).max(), rel=0.2)
    with pytest.raises(ValueError, match="contrast="):
        cvmp.group(results)
    with pytest.raises(ValueError, match="these are maps"):
        cvmp.group([fit["face"].magnitude.image("percent", "template") for fit in results], contrast="face")
    for number, fit in enumerate(results):
        fit.info["runs"][0]["echo_time_ms"] = 30 if number else 15
    doubled = cvmp.group(results, contrast="face", smooth=0).image("estimate").get_fdata()
    assert 1.05 < doubled.max() / estimate.max() < 1.4
