from dataclasses import replace
from xml.etree import ElementTree

import mne
import numpy as np
import pytest
from moabb.datasets.fake import FakeDataset
from moabb.paradigms import P300, FilterBankLeftRightImagery
from scipy.signal import welch
from scipy.stats import sem

import emoframe
from emoframe.analysis.report.html import draw
from emoframe.analysis.scalp import on_the_head
from emoframe.evaluations import CrossSubjectEvaluation, Results
from emoframe.study import Study, run_study

pytestmark = pytest.mark.filterwarnings("ignore::emoframe.errors.EmoframeWarning")
CHANNELS = ["F3", "F4", "C3", "C4"]


def contrast(results, position=0):
    return results.signals[position]["contrast"]


def page(results):
    return draw(results, None, {})["report.html"]


def evaluate(X, y, subject, **options):
    options = {"sfreq": 64, "ch_names": CHANNELS, "trial": "independent"} | options
    return emoframe.evaluate(X, y, subject=subject, pipelines=["dummy"], **options)


def noise(subject, n_times=128):
    rng = np.random.default_rng(0)
    return rng.normal(0, 10, (len(subject), 4, n_times)), rng.permutation(len(subject)) % 2


def epochs_of(content):
    study = Study.from_mapping(content)
    return study.make_paradigm().get_data(study.make_datasets()[0], return_epochs=True)


def test_spectra_are_mnes_and_find_the_planted_rhythm(study):
    content = study({"effect": 3, "effect_channel": "P4"}, pipelines=["dummy"])
    found = contrast(run_study(content))
    assert (found["channel"], found["span"]) == ("P4", "alpha, 8 to 12 Hz")
    epochs, labels, metadata = epochs_of(content)
    spectrum = epochs.compute_psd("welch", 1, 45, n_fft=128, n_overlap=64, window="hann")
    decibels = 10 * np.log10(spectrum.get_data() * 1e12)
    low, high = (
        np.array(
            [decibels[(labels == name) & (metadata["subject"] == s)].mean(0) for s in (1, 2, 3)]
        )
        for name in ("negative", "positive")
    )
    at = epochs.ch_names.index("P4")
    assert found["points"] == spectrum.freqs.tolist()
    curves = [*found["classes"], found["difference"]]
    for curve, people in zip(curves, (low, high, high - low), strict=True):
        assert curve["mean"] == pytest.approx(people[:, at].mean(axis=0), abs=1e-3)
        assert curve["error"] == pytest.approx(sem(people[:, at]), abs=1e-3)
    alpha = (high - low)[..., 7:12].mean(axis=(0, 2))
    assert list(found["scalp"].values()) == pytest.approx(alpha, abs=1e-3)


def test_waveforms_are_mnes_grand_average(study):
    data = {"kind": "evoked", "effect": 4, "latency": 0.3, "duration": 1, "n_trials": 40}
    paradigm = {"name": "erp", "tmin": -0.1, "tmax": 0.7, "baseline": [None, 0]}
    content = study(data, paradigm=paradigm, pipelines=["dummy"])
    found = contrast(run_study(content))
    epochs = epochs_of(content)[0]
    for curve in found["classes"]:
        people = [epochs[curve["name"]][f"subject == {s}"].average() for s in (1, 2, 3)]
        mean = mne.grand_average(people).get_data(found["channel"], units="uV")[0]
        assert curve["mean"] == pytest.approx(mean, abs=1e-3)
    assert found["points"] == pytest.approx(epochs.times, abs=1e-4)
    assert found["edges"][0] < 0.3 < found["edges"][1]


def test_people_weigh_alike_and_one_who_lacks_a_class_adds_no_difference():
    subject = np.repeat([1, 2, 3, 4], [40, 10, 10, 10])
    X, y = noise(subject, 32)
    y[subject == 4] = 1
    X += np.array([0, 0, 0, 0, 900])[subject, None, None]
    results = evaluate(X, y, subject, tmin=-0.1)
    found = contrast(results)
    own = X[:, CHANNELS.index(found["channel"])]
    means = {
        (s, c): own[(subject == s) & (y == c)].mean(0) for s, c in set(zip(subject, y, strict=True))
    }
    second = np.mean([means[s, 1] for s in (1, 2, 3, 4)], axis=0)
    within = np.mean([means[s, 1] - means[s, 0] for s in (1, 2, 3)], axis=0)
    assert found["classes"][1]["mean"] == pytest.approx(second, abs=0.01)
    assert found["difference"]["mean"] == pytest.approx(within, abs=0.01)
    assert [curve["subjects"] for curve in found["classes"]] == [3, 4]
    assert "within the 3 subjects who have both" in page(results)


def test_the_pair_shown_differs_within_people_and_not_by_who_has_it():
    subject = np.repeat(np.arange(6), 36)
    X, y = noise(subject)
    y[np.flatnonzero(subject < 2)[::3]] = 2
    X[y == 1, 2] += 10 * np.sin(2 * np.pi * 10 * np.arange(128) / 64)
    X[subject < 2] *= 4
    found = contrast(evaluate(X, y, subject))
    assert (found["channel"], found["span"]) == ("C3", "alpha, 8 to 12 Hz")
    assert found["difference"]["name"] in ("1 \N{MINUS SIGN} 0", "2 \N{MINUS SIGN} 1")


def test_one_subjects_error_counts_only_the_trials_that_were_sampled():
    subject = np.ones(1200, int)
    X, y = noise(subject)
    curve = contrast(evaluate(X, y, subject, evaluation="within-subject"))["classes"][0]
    # White noise has a flat spectrum, so its mean scatters over frequencies by its true error.
    assert np.mean(curve["error"][1:]) == pytest.approx(np.std(curve["mean"][1:]), rel=0.35)


def test_the_caption_says_when_a_loud_recording_sways_the_waveforms():
    subject = np.repeat([1, 2, 3, 4], 10)
    X, y = noise(subject, 32)
    assert "distorted" not in page(evaluate(X, y, subject))
    X[subject == 3] *= 8
    assert "distorted by 1 recording" in page(evaluate(X, y, subject))


def test_groups_of_people_are_compared_as_such():
    subject = np.repeat(np.arange(6), 4)
    results = evaluate(noise(subject)[0], subject % 2, subject)
    found = contrast(results)
    errors = np.hypot(*(curve["error"] for curve in found["classes"]))
    assert found["difference"]["error"] == pytest.approx(errors, rel=1e-3)
    assert "come from different people" in page(results)


def test_one_subject_gets_the_error_over_trials_and_unknown_channels_get_bars():
    subject = np.ones(30, int)
    X, y = noise(subject, 48)
    results = evaluate(X, y, subject, ch_names=list("abcd"), evaluation="within-subject")
    found = contrast(results)
    own = X[y == 0, "abcd".index(found["channel"])]
    assert found["classes"][0]["error"] == pytest.approx(sem(own), rel=1e-3)
    assert "counting trials" in page(results)
    assert "The difference by channel" in page(results)


def test_a_sample_of_a_long_recording_stands_for_all_of_it():
    subject = np.repeat([1, 2], 600)
    X, y = noise(subject)
    X *= np.tile(np.linspace(1, 10, 600), 2)[:, None, None]
    found = contrast(evaluate(X, y, subject))
    density = welch(X[y == 0, CHANNELS.index(found["channel"])], 64, nperseg=64)[1][:, 1:29]
    assert np.mean(found["classes"][0]["mean"]) == pytest.approx(
        10 * np.log10(density).mean(), abs=0.2
    )


def test_a_flat_and_a_loud_recording_are_named_and_spoil_no_spectrum():
    subject = np.repeat([1, 2, 3, 4], 10)
    X, y = noise(subject)
    X[subject == 2, 1] = 0
    X[subject == 3] *= 8
    results = evaluate(X, y, subject)
    first, flat, *_ = results.signals[0]["recordings"]
    assert first["amplitudes"][1] == pytest.approx(
        np.median(np.median(X[:10].std(-1), 0)), rel=1e-4
    )
    assert flat["faults"] == {"F4": "is flat"}
    assert np.abs(list(contrast(results)["scalp"].values())).max() < 3
    assert "Orange marks the 2 of 4" in page(results)


def spike_in_the_first_a(contents, subject, session):
    onset = contents.trials.query("label == 'a'")["onset"].iloc[0]
    contents.raw[0, round((onset + 1) * 128)] = 1.0


def test_rejected_epochs_are_counted_and_unwanted_labels_are_not(study):
    paradigm = {"name": "windows", "reject": 5000, "events": ["a", "b"]}
    data = {"classes": list("abc")}
    results = run_study(study(data, spike_in_the_first_a, paradigm=paradigm, pipelines=["dummy"]))
    assert [(one["kept"], one["lost"]) for one in results.signals[0]["recordings"]] == [(15, 1)] * 3
    assert "5000 µV were rejected (3 in all)" in page(results)


@pytest.mark.parametrize("task", ["classification", "regression"])
def test_each_rating_is_shown_high_against_low(study, tmp_path, task):
    paradigm = {"name": "affect", "target": ["valence", "arousal"], "task": task}
    results = run_study(study({"effect": 3}, paradigm=paradigm, pipelines=["dummy"]), tmp_path)
    valence, arousal = (contrast(results, position) for position in range(2))
    assert valence["difference"]["name"] == "high \N{MINUS SIGN} low"
    assert valence["scalp"]["F3"] > 2 * max(map(abs, arousal["scalp"].values()))
    for name in "waveforms", "waveforms-2", "recordings":
        ElementTree.parse(tmp_path / "figures" / f"{name}.svg")
    assert not (tmp_path / "figures" / "recordings-2.svg").exists()


@pytest.mark.parametrize(
    ("kind", "events", "paradigm", "is_waveform"),
    [
        ("p300", ["Target", "NonTarget"], P300(), True),
        (
            "imagery",
            ["left_hand", "right_hand"],
            FilterBankLeftRightImagery([[8, 12], [16, 24]]),
            False,
        ),
    ],
)
def test_moabbs_paradigms(kind, events, paradigm, is_waveform):
    sizes = {"n_subjects": 2, "n_sessions": 1, "n_runs": 1, "n_events": 12, "duration": 60}
    evaluation = CrossSubjectEvaluation(paradigm, FakeDataset(events, paradigm=kind, **sizes))
    evaluation.process(["dummy"])
    found = contrast(evaluation.results)
    assert found["is_waveform"] is is_waveform
    if not is_waveform:
        assert found["points"] == list(range(8, 25))
        assert "filtered into bands of 8 to 12 and 16 to 24 Hz" in page(evaluation.results)


def test_features_and_earlier_runs_have_no_signal_to_show():
    subject = np.repeat([1, 2], 10)
    X, y = noise(subject)
    table = evaluate(X[:, 0], y, subject, sfreq=None, ch_names=None)
    earlier = replace(evaluate(X, y, subject), signals=[])
    for results in table, earlier:
        assert 'id="signal"' not in page(results)


def test_the_cache_and_the_store_keep_it_and_the_record_does_not(study, tmp_path):
    content = study({"seed": 4321})
    first = run_study(content, tmp_path)
    assert run_study(content, tmp_path).signals == first.signals == Results.load(tmp_path).signals
    assert "alpha" not in (tmp_path / "run.json").read_text()


def test_the_map_has_the_nose_up_and_the_left_on_the_left():
    places = on_the_head(["Cz", "Fpz", "T7", "O2", "unknown"])
    assert places[:3] == pytest.approx(np.array([[0, 0], [0, 0.8], [-0.8, 0]]), abs=0.07)
    assert np.sign(places[3]).tolist() == [1, -1]
    assert np.isnan(places[4]).all()
