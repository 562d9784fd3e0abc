import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from emoframe import EmoframeError, online
from emoframe.io import make_raw, mark_boundaries

pytestmark = pytest.mark.filterwarnings("ignore::emoframe.EmoframeWarning")
STAFFA = ["staffa2023-highpass", "staffa2023-running-mean", "staffa2023-bands"]
CASES = {
    "apicella2021-fbcsp-knn": {"length": 2, "step": 1, "fmax": 50, "resample": 128},
    "iacoviello2015-svm": {"name": "windows", "length": 3.6, "step": 0.4},
    "staffa2023-svm-linear": {"name": "windows", "length": 1, "step": 0.2, "preprocess": STAFFA},
    "spuler2015-async": {"name": "errp-async", "errors": ["positive"], "fmin": 1, "causal": True},
    "tangent-lr": {"name": "affect", "length": 1, "step": 0.3, "baseline": True},
}


@pytest.fixture(scope="module")
def raw(recording):
    return recording()


@pytest.fixture
def data(raw):
    return raw.get_data() * 1e6


def listening(model, **options):
    messages = []
    return online.Decoder(model, notify=messages.append, **options), messages


@pytest.mark.parametrize("pipeline", CASES)
def test_chunks_give_what_predict_gives(study, recording, feed, same, pipeline):
    model = online.train(study(pipeline, CASES[pipeline], {"sfreq": 256, "effect": 1}))
    for seed, sfreq in enumerate([256, 250]):
        raw = recording(sfreq=sfreq, effect=1, n_trials=4)
        table = online.predict(model, raw)
        assert table["prediction"].nunique() == 2
        decoder = online.Decoder(model, sfreq, raw.ch_names[::-1], unit="V")
        same(feed(decoder, raw.get_data()[::-1], seed=seed), table)


@settings(max_examples=10)
@given(st.integers(0, 2**16), st.lists(st.integers(0, 1500), max_size=3), st.booleans())
def test_chunks_with_missing_samples_give_what_predict_gives(
    model, raw, feed, same, seed, holes, converted
):
    data, sfreq = raw.get_data()[:, :2000] * 1e6, 160 if converted else 128
    for hole in holes:
        data[seed % 8, hole : hole + 1 + seed % 50] = np.nan
    table = online.predict(model, make_raw(data, raw.ch_names, sfreq))
    same(feed(online.Decoder(model, sfreq), data, seed=seed), table)


@pytest.mark.parametrize("delay", [-40, 0, 5])
def test_markers_may_come_early_or_late(erp_model, raw, data, same, delay):
    decoder, found = online.Decoder(erp_model), []
    pending = list(zip(raw.annotations.description, raw.annotations.onset, strict=True))
    for first in range(0, raw.n_times + 128, 16):
        while pending and pending[0][1] + delay <= first / 128:
            name, onset = pending.pop(0)
            decoder.mark(name, 5000 + onset)
        samples = np.arange(first, min(first + 16, raw.n_times))
        found += decoder.push(data[:, samples], 5000 + samples / 128)
    same(found, online.predict(erp_model, raw))


def test_markers_follow_a_clock_that_drifts(erp_model, raw, data, feed, same):
    decoder = online.Decoder(erp_model)
    for note in raw.annotations:
        decoder.mark(note["description"], note["onset"] * 1.002)
    same(feed(decoder, data, raw.times * 1.002), online.predict(erp_model, raw))


def test_a_marker_too_late_or_across_a_gap_is_reported(erp_model, data):
    decoder, messages = listening(erp_model)
    data[0, 30 * 128] = np.nan
    decoder.push(data[:, :2560])
    for time in 1, 29.8, 35:
        decoder.mark("x", time)
    assert [one.onset for one in decoder.push(data[:, 2560:])] == pytest.approx([35], abs=1 / 64)
    assert "late" in messages[0]
    assert "across a gap" in messages[2]


def test_a_calibrated_model_calibrates_on_the_first_seconds(study, raw, data, feed, same):
    model = online.train(study("recommended"))
    decoder, messages = listening(model, calibration=10)
    table = online.predict(model, raw, calibration=10)
    assert table["onset"].min() == 10
    same(feed(decoder, data), table)
    assert ["calibration" in messages[0], messages[1:]] == [True, ["At 10.00 s: predicting."]]
    decoder.recalibrate()
    assert feed(decoder, data)[0].onset == pytest.approx(raw.n_times / 128 + 10)
    assert online.Decoder(model).push(data)[0].onset == 30


@pytest.mark.parametrize("options", [{}, {"fmin": None, "fmax": None, "resample": 100}])
def test_zero_phase_training_is_refused_with_advice(study, options):
    model = online.train(study(paradigm=options | {"causal": False}))
    with pytest.raises(EmoframeError, match=r"(?i)zero-phase.*train it with `causal: true`"):
        online.Decoder(model)


@pytest.mark.parametrize("n_lost", [1, 200])
def test_dropped_samples_are_a_gap(model, raw, data, feed, same, n_lost):
    kept = np.r_[:1000, 1000 + n_lost : raw.n_times]
    decoder, messages = listening(model)
    found = feed(decoder, data[:, kept], 7e5 + raw.times[kept])
    assert not any(1000 / 128 - 1 < one.onset < (1000 + n_lost) / 128 for one in found)
    assert f"samples were dropped). About {n_lost} are missing" in messages[0]
    assert messages[1:] == [f"At {(1000 + n_lost) / 128:.2f} s: predicting."]
    data[:, 1000 : 1000 + n_lost] = np.nan
    same(found, online.predict(model, make_raw(data, raw.ch_names, 128)))


def test_a_clock_that_goes_back_is_a_gap(model, raw, data, feed, same):
    decoder, messages = listening(model)
    broken = raw.copy()
    mark_boundaries(broken, [10.25])
    stamps = raw.times - 500 * (raw.times >= 10.25)
    same(feed(decoder, data, stamps), online.predict(model, broken))
    assert "clock went back" in messages[0]


def test_jitter_is_not_a_gap_but_a_loss_among_it_is(model, data):
    packets = np.arange(data.shape[1] // 12 * 12).reshape(-1, 12)
    jitter = np.random.default_rng(0).uniform(0, 0.015, (len(packets), 1))
    for options, least, most in ({}, 0, 2), ({"jitter": 0.02}, 0, 0), ({"jitter": 0}, 50, 400):
        decoder, _ = listening(model, **options)
        for packet, stamps in zip(packets[:400], packets / 128 + jitter, strict=False):
            decoder.push(data[:, packet], stamps)
        assert least <= (before := decoder.dropped.total()) <= most
        decoder.push(data[:, packets[401]], packets[401] / 128 + jitter[401])
        decoder.interrupt()
        assert decoder.dropped.total() == before + 1


@pytest.mark.parametrize("size", [6, 16, 64])
def test_samples_stamped_on_arrival_give_what_predict_gives(
    model, erp_model, raw, data, feed, same, size
):
    stamps = 5000 + (np.arange(raw.n_times) // size * size + size - 1) / 128
    for one in model, erp_model:
        decoder, messages = listening(one)
        for note in raw.annotations if one is erp_model else ():
            decoder.mark(note["description"], 5000 + note["onset"])
        same(feed(decoder, data, stamps), online.predict(one, raw))
        assert not messages


def test_nan_is_reported_once_with_its_channel(model, data, feed):
    data[3, 1000:2000] = np.nan
    decoder, messages = listening(model)
    assert len(feed(decoder, data)) == 14 + 49
    assert messages == [
        "At 7.81 s: no prediction (gap: samples are NaN or infinite). Channels: C4.",
        "At 15.62 s: predicting.",
    ]


@pytest.mark.parametrize(("gain", "hint"), [(1e-6, "V or mV"), (1e-3, "V or mV"), (1e3, "nV")])
def test_other_units_are_reported_until_they_are_right(model, data, feed, gain, hint):
    decoder, messages = listening(model)
    assert feed(decoder, data * gain) == []
    assert len(feed(decoder, data)) == 81
    assert [hint in messages[0], "predicting" in messages[1], len(messages)] == [True, True, 2]


def test_the_callers_buffer_may_be_reused(study, raw, data, same):
    model = online.train(study(paradigm={"name": "windows", "length": 1}))
    decoder, buffer, found = online.Decoder(model), np.empty((8, 16)), []
    for first in range(0, raw.n_times - 16, 16):
        buffer[:] = data[:, first : first + 16]
        found += decoder.push(buffer)
    same(found, online.predict(model, raw))


def test_what_it_holds_does_not_grow(model, erp_model, data):
    for one in model, erp_model:
        decoder, sizes = online.Decoder(one, notify=print), []
        for lap in range(6):
            if one is erp_model:
                decoder.mark("x", 41.0 * lap + 2)
            assert decoder.push(data[:, : 41 * 128])
            held = {key: value for key, value in vars(decoder).items() if key != "_stretch"}
            sizes.append(len(pickle.dumps(held)))
        assert sizes[-1] < sizes[1] + 100


def test_bad_arguments_are_named(model, data):
    for call, message in [
        (lambda: online.Decoder(model, ch_names=["F3"]), "lacks the channel"),
        (lambda: online.Decoder(model, 0), "above 0 Hz"),
        (lambda: online.Decoder(model, unit="furlong"), "unit must be V"),
        (lambda: online.Decoder(model, events=["1"]), "takes no events"),
        (lambda: online.Decoder(model).mark("1", 0), "takes no markers"),
        (lambda: online.Decoder(model).push(data.T), r"shape \(8 channels, n_times\)"),
        (lambda: online.Decoder(model).push(data, [0.0]), "finite time for each"),
    ]:
        with pytest.raises(EmoframeError, match=message):
            call()
