from dataclasses import replace

import mne
import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression, RidgeClassifier
from sklearn.model_selection import FixedThresholdClassifier
from sklearn.svm import SVC, LinearSVC

from emoframe import EmoframeError, EmoframeWarning, online
from emoframe.datasets import Contents, Simulated
from emoframe.io import make_raw, mark_boundaries

ERP = {"name": "erp", "tmin": 0, "tmax": 0.6}


def microvolts(raw):
    return raw.get_data() * 1e6


def test_a_new_persons_trials_are_recognised(model, recording):
    raw = recording()
    table = online.predict(model, raw).set_index("onset")
    assert list(table) == ["prediction", "score_negative", "score_positive"]
    np.testing.assert_array_equal(table.index, np.arange(81) / 2)
    inside = table["prediction"][np.add.outer(raw.annotations.onset, np.arange(7) / 2).ravel()]
    assert np.mean(inside == np.repeat(raw.annotations.description.tolist(), 7)) > 0.75


def test_channels_are_matched_by_name(model, recording):
    raw = recording()
    names = [f"EEG {name.upper()}-REF" for name in raw.ch_names[::-1]]
    data = np.vstack([np.full(raw.n_times, np.nan), raw.get_data()[::-1]])
    other = mne.io.RawArray(data, mne.create_info(["Cz", *names], 128, "eeg"))
    pd.testing.assert_frame_equal(online.predict(model, other), online.predict(model, raw))
    with pytest.raises(EmoframeError, match=r"lacks the channel\(s\) C4, O1"):
        online.predict(model, raw.drop_channels(["C4", "O1"]))


@pytest.mark.parametrize("sfreq", [250, 256, 500])
def test_another_rate_is_converted_without_a_shift(model, erp_model, recording, sfreq):
    for one, raw in (model, recording()), (erp_model, recording(kind="evoked")):
        raw.crop(0, 41, include_tmax=False)
        expected, table = (online.predict(one, r) for r in (raw, raw.copy().resample(sfreq)))
        np.testing.assert_allclose(table["onset"], expected["onset"])
        np.testing.assert_allclose(table["score_positive"], expected["score_positive"], atol=0.02)


def test_a_rate_too_low_for_the_band_is_warned_of(model, recording):
    with pytest.warns(EmoframeWarning, match="nothing above 32 Hz.*up to 45 Hz"):
        online.predict(model, recording().resample(64))


def test_no_window_spans_a_break_missing_samples_or_a_bad_stretch(model, recording):
    data = microvolts(raw := recording())
    data[2, 10 * 128 : 11 * 128] = np.nan
    raw = make_raw(data, raw.ch_names, 128)
    mark_boundaries(raw, [20.25])
    raw.annotations.append(30.1, 1, "BAD_blink")
    with pytest.warns(EmoframeWarning, match="marked bad.*2 .gap"):
        onsets = online.predict(model, raw)["onset"]
    for first, last in (10, 11), (20.25, 20.25), (30.1, 31.1):
        assert not ((onsets < last) & (onsets + 1 > first)).any()
    assert {9, 11, 19, 20.25, 31.25} <= set(onsets)


@pytest.mark.parametrize(("gain", "message"), [(1e-6, "V or mV"), (1e3, "nV"), (0, "flat")])
def test_an_implausible_file_is_refused(model, recording, gain, message):
    raw = recording()
    with pytest.raises(EmoframeError, match=message):
        online.predict(model, make_raw(microvolts(raw) * gain, raw.ch_names, 128))


def test_a_file_with_nothing_to_cut_is_refused(model, erp_model, recording):
    with pytest.raises(EmoframeError, match="shorter than 1 s"):
        online.predict(model, recording().crop(0, 0.5))
    with pytest.raises(EmoframeError, match="has no markers"):
        online.predict(erp_model, recording().set_annotations(None))


@pytest.mark.filterwarnings("ignore::emoframe.EmoframeWarning")
def test_the_datasets_events_choose_and_label_the_markers(study, recording, manifest):
    raw = recording(kind="evoked")
    labels = list(raw.annotations.description)
    raw.annotations.rename({"negative": "Stimulus/S  1", "positive": "2"})
    raw.annotations.append([2.5, 7.5], 0, "9")
    path = manifest({"a_raw.fif": raw}, "file,subject", "a_raw.fif,1")
    dataset = {"name": "recordings", "manifest": path, "events": {"negative": 1, "positive": [2]}}
    model = online.train(study("xdawn-lr", ERP) | {"dataset": dataset})
    table = online.predict(model, path.with_name("a_raw.fif"))
    assert table["label"].tolist() == table["prediction"].tolist() == labels
    assert list(table.attrs["dropped"].values()) == [2]
    assert online.predict(model, raw, events=["9"])["onset"].tolist() == [2.5, 7.5]
    decoder = online.Decoder(model)
    decoder.mark("Stimulus/S  1", 1.0)
    decoder.mark(2.0, 6.0)
    assert [one.label for one in decoder.push(microvolts(raw))] == ["negative", "positive"]


def test_a_model_of_averages_gets_the_running_average(study, recording):
    model = online.train(
        study({"name": "x", "steps": ["flatten", "ridge"]}, ERP | {"average": True})
    )
    raw = recording()
    last = online.predict(model, raw).groupby("marker").last()
    epochs = mne.Epochs(raw, tmin=0, tmax=0.6, baseline=None)
    means = np.array([epochs[name].average().data * 1e6 for name in last.index])
    np.testing.assert_allclose(last.filter(like="score_"), model.classify(model.features(means))[1])


@pytest.mark.parametrize(("baseline", "seconds"), [(True, 1), ([-0.5, 0], 0.5)])
def test_the_first_seconds_stand_in_for_a_trials_baseline(study, recording, baseline, seconds):
    model = online.train(study(paradigm={"name": "affect", "length": 1, "baseline": baseline}))
    data = microvolts(raw := recording())
    with pytest.warns(EmoframeWarning, match="resting baseline"):
        first = online.predict(model, raw).iloc[0]
    rest = data[:, : round(seconds * 128)]
    window = (data[:, 128:256] - rest.mean(axis=1)[:, None]) / rest.std(axis=1)[:, None]
    assert first["onset"] == 1
    assert first["score_low"] == pytest.approx(
        model.classify(model.features(window[None]))[1][0, 1]
    )


def test_a_model_calibrated_on_a_recording_predicts_from_the_start(study, recording, model):
    adaptive, raw = online.train(study("bandpower-standardised-lr")), recording()
    fixed = online.calibrate(adaptive, [raw])
    whole = online.predict(adaptive, raw)
    pd.testing.assert_frame_equal(online.predict(fixed, raw.copy().crop(0, 5)), whole[:9])
    with pytest.raises(EmoframeError, match="no step left to calibrate"):
        online.predict(model, raw, calibration=10)
    with pytest.raises(EmoframeError, match="does not hold two epochs"):
        online.predict(adaptive, raw, calibration=0)
    with pytest.raises(EmoframeError, match="used for calibration"):
        online.predict(adaptive, raw, calibration=60)


def test_a_fitted_preprocessor_is_fitted_on_the_file_and_needs_its_eog(study, recording):
    data = {"channels": ["F3", "F4", "Cz", "Fp1"]}
    raw = recording(**data).set_channel_types({"Fp1": "eog"})
    content = study(paradigm={"causal": False, "fmin": None, "fmax": None}, data=data)
    content["paradigm"]["preprocess"] = ["spuler2015-eog"]

    class WithEOG(Simulated):
        def simulate(self, subject, session=0):
            made = super().simulate(subject, session)
            return Contents(made.raw.set_channel_types({"Fp1": "eog"}), made.trials)

    model = online.train(content | {"dataset": WithEOG(n_subjects=1, n_trials=4, **data)})
    assert model.eog_names == ("Fp1",)
    assert len(online.predict(model, raw)) == 81
    with pytest.raises(EmoframeError, match=r"lacks the channel\(s\) Fp1"):
        online.predict(model, raw.drop_channels("Fp1"))
    with pytest.raises(EmoframeError, match="fitted on a whole recording"):
        online.Decoder(model)


@pytest.mark.parametrize("n_classes", [2, 4])
@pytest.mark.parametrize(
    "classifier",
    [
        LinearDiscriminantAnalysis(),
        LinearSVC(fit_intercept=False),
        LogisticRegression(fit_intercept=False),
        RidgeClassifier(),
        SVC(),
        SVC(kernel="linear"),
        FixedThresholdClassifier(LogisticRegression(), threshold=0.7),
    ],
    ids=repr,
)
def test_a_model_answers_as_its_classifier_does(model, classifier, n_classes):
    rng = np.random.default_rng(0)
    y = np.arange(60) % (2 if isinstance(classifier, FixedThresholdClassifier) else n_classes)
    fitted = clone(classifier).fit(rng.normal(size=(60, 3)), y)
    # Without an intercept, the last row is a tie.
    X = np.vstack([rng.normal(size=(500, 3)), np.zeros(3)])
    for rows in X[:-1], X[-1:]:
        codes, _ = replace(model, fitted=(("last", fitted),)).classify(rows)
        np.testing.assert_array_equal(codes, fitted.predict(rows))


def test_a_tie_goes_the_way_of_the_support_vector_machine(model):
    fitted = SVC(kernel="linear").fit([[-1.0], [1.0]], [0, 1])
    codes, scores = replace(model, fitted=(("svm", fitted),)).classify(np.zeros((1, 1)))
    assert scores.tolist() == [[0, 0]]
    assert codes.tolist() == fitted.predict([[0.0]]).tolist() == [1]
